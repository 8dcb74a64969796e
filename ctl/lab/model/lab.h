/* A lab as ctl finds it: the routers of one folder, and which of them run. If the lab spans
 * machines, those of the others are among them, and these functions reach each through its
 * machine's transport. */
#pragma once

#include "ctl/transport/transport.h"

/* What the latest wait could not vouch for. */
struct wait_caveats {
    bool awaits_round;           /* a stepped router holds news for the next round */
    bool has_externals;          /* which cannot be asked whether they have more to say */
    bool has_daemons;            /* which count as settled after a silence */
    bool has_own_daemon_configs; /* whose timers are not known */
    size_t broken_links;         /* by a mismatch */
};

/* See turn.h. */
enum turn { TURN_NONE, TURN_READING, TURN_HERE, TURN_EVERYWHERE };

struct lab {
    const char *name;
    struct lab_folder folder; /* without a descriptor if all routers are elsewhere */
    struct names names;       /* in the order in which people list them */
    bool *was_paused;         /* when last looked at */
    struct wait_caveats caveats;
    usec_t opened_at;   /* by its own clock */
    usec_t launched_at; /* by its own clock, if this very ctl has brought it up */
    enum turn turn;
    unsigned turn_depth;
    bool is_reserved;           /* by this very ctl */
    bool is_one_machines_share; /* opened for the ctl of another machine, which takes the turns */

    struct machine **machines; /* the first is that of `folder` */
    size_t machine_count;
    struct machine **machine_of; /* by router; NULL while there is only one */
    char *own_host;              /* what the lab calls this machine, or NULL */
};

/* Opens the folder, making it if need be, and locks it. Close the lab whatever the result. */
bool lab_claim(struct lab *lab, const char *name, struct error *error);

/* What it takes for a lab to be opened. An empty lab counts as running. */
enum lab_need {
    LAB_RUNNING,   /* some router lives, and every host answers */
    LAB_EVEN_DEAD, /* it has routers, and every host answers */
    LAB_UNCHECKED, /* nothing */
    LAB_HERE,      /* nothing, and only this machine's routers count */
};

/* A failure leaves nothing to close. */
bool lab_open(const char *name, enum lab_need need, struct lab *lab, struct error *error);

void lab_close(struct lab *lab);

/* A lab that was started, and has no routers. */
bool lab_is_empty(const struct lab *lab);

/* Whether the lab has been removed since it was opened. */
bool lab_is_gone(const struct lab *lab);

/* Complains that there is no such lab. */
bool lab_not_running(const struct lab *lab, struct error *error);

/* Finds out afresh whether the folder is that of a virtual lab. */
void lab_reach_folder(struct lab *lab);

/* Lists the folder again. If routers have come or gone, the numbers of all may change. */
void lab_relist(struct lab *lab);

/* Whether a host has been lost since the lab was opened, and the complaint if so. Its routers are
 * then silent. */
bool lab_has_lost_a_host(const struct lab *lab);
bool lab_check_hosts(const struct lab *lab, struct error *error);

/* The folder's copy of "host" and "hosts" (common/network/hosts.h), unchecked; NULL if there is
 * none. */
bool lab_read_hosts(const struct lab *lab, json_t **list, struct error *error);

/* What a lab must remember beyond its routers' configs, in a file of its folder:
 *
 * - "template": what a new router inherits, while there is no router to tell. A folder with this
 *   and no routers is an empty lab.
 * - "last_address": the highest UDP address that the lab has had, so that none is used twice.
 * - "ips": {ROUTER: IP} for those started by hand without one, from when ctl first met them.
 * - "prefixes": no more than so many are announced, so that they need not be counted each time.
 *
 * It is an empty object if there is none. A lab without a folder here writes none. */
json_t *record_read(const struct lab *lab);
bool record_write(const struct lab *lab, const json_t *record, struct error *error);
/* Any JSON file of the folder, or NULL. `syntax` may be NULL. */
json_t *lab_read_file(const struct lab *lab, const char *file, json_error_t *syntax);

bool lab_find(const struct lab *lab, const char *name, node_t *router, struct error *error);

/* Whether the router is a place for a program of the user's, with no routerd in it. */
bool lab_is_external(const struct lab *lab, node_t router);
/* 0 for a dead router. It is a process of the router's own machine, or PID_UNSEEN. */
pid_t lab_pid(const struct lab *lab, node_t router);
enum presence lab_presence(struct lab *lab, node_t router);

/* For a router that lab_is_local. False if it is not running. Can never reach another process. */
bool lab_signal(const struct lab *lab, node_t router, int signal);

/* The config that the router has saved. */
bool lab_saved_config(const struct lab *lab, node_t router, struct config *config,
                      struct error *error);

/* Appends the router's log, the older part first. */
bool lab_read_log(const struct lab *lab, node_t router, struct buffer *text, struct error *error);

bool lab_spans_machines(const struct lab *lab);

/* What the lab calls the router's machine; NULL if the lab has only one. */
const char *lab_host_name(const struct lab *lab, node_t router);

static inline struct machine *lab_machine(const struct lab *lab, node_t router)
{
    return lab->machine_of && router != NO_NODE ? lab->machine_of[router] : lab->machines[0];
}

/* Whether the router's files are in `folder`, and its process is ours to signal. */
static inline bool lab_is_local(const struct lab *lab, node_t router)
{
    return !lab_machine(lab, router)->transport->delegate;
}

static inline const char *lab_router_name(const struct lab *lab, node_t router)
{
    return names_text(&lab->names, router);
}
