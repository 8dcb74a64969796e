/* What a router says of itself so that others can tell whether routing has settled. */
#pragma once

#include "common/lab/quiet.h"
#include "routerd/control/router.h"

/* What it has still to do, to be read after "is"; or NULL. */
const char *router_busy_reason(struct router *router);

struct link_end_state link_end_state(const struct neighbor *neighbor);

/*   {"uptime_us": N, "routers_known": N, "busy": REASON or null, "deferring": BOOL,
 *    "neighbors": [[NAME, STATE, BLOCKED, EXTERNAL, SESSION, PEER_SESSION,
 *                   LAST_NEWS, ACKNOWLEDGED, RECEIVED, STRAGGLERS?, (TOLD, HEARD)...]...]}
 *
 * A stepped router with news for the next round adds "awaits_round": true, and one whose program
 * has failed adds "failed": true. One with a daemon adds "daemon": "written" or "own", by its
 * config. */
void status_write(struct router *router, struct buffer *out);
