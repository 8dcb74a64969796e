/* How ctl reaches a virtual lab: one routerd that runs all its routers on a clock of its own.
 *
 * The routers have no files. The lab's folder holds the host's socket, and VIRTUAL_FILE, which the
 * host locks as long as it lives and keeps a `struct virtual_page` in. A connection carries one
 * request, as to a router (routerd/core/request.h):
 *
 *   members    a line "PRESENCE NAME" for each router
 *   ask        hands "routers" the "body"; a line "INDEX OUTCOME TEXT" as each answers. The clock
 *              runs meanwhile, for "patience_us" after the latest answer
 *   stream     hands "router" the "body" and passes on all that it writes; ctl numbers it "stream"
 *   follow     the same for all routers, or for "routers", also those that start later; each line
 *              begins with the router's name and a tab
 *   mark       puts an empty line into the `follow` streams whose body has this "id"
 *   sleep      runs the clock "until_us", "or_quiet" until routing is at rest, "or_actor" until
 *              that one has ended, "or_stream" until that has output; the line says 1 for the last
 *   act, turn, leave
 *              let commands take turns (routerd/io/virtual/cast.c); each names its "actor"
 *   complete   has all fill in what they have put off and forwarding can do without
 *   enrol      makes dead routers of "configs"
 *   launch     starts the routers that were enrolled since the last launch
 *   config, log, patch, start, kill, pause, resume, remove
 *              of "router"
 *   copy       forks the lab as "lab", which ends at the latest with the process "pid"
 *   down       ends the host */
#pragma once

#include "common/base/units.h"

#include <stdatomic.h>

#define VIRTUAL_FILE "lab.virtual"
#define VIRTUAL_SOCKET "lab.virtual.sock"

/* Where the clock starts. Routers take the time 0 for long ago. */
#define VIRTUAL_EPOCH (100 * SECOND)

struct virtual_page {
    _Atomic usec_t now;
    _Atomic uint64_t membership;    /* changes when `members` would answer otherwise */
    _Atomic uint64_t revision;      /* changes with that, and with any config */
    _Atomic uint64_t numbers_drawn; /* by ctl */
};

/* A virtual host and the relays of other machines send these numbers. */
enum presence { ROUTER_DEAD, ROUTER_PAUSED, ROUTER_RUNNING };
enum outcome { ASK_ANSWERED, ASK_DEAD, ASK_PAUSED, ASK_SILENT };
