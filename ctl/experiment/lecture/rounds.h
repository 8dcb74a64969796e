/* The rounds of a stepped lab; routerd/control/rounds.c has the routers' side. */
#pragma once

#include "ctl/lab/observe/tables.h"

struct stepping {
    uint64_t rounds; /* at most */
    bool until_settled;
    const char *from;        /* optional: only this router sends */
    const char *at;          /* optional, with `from`: and only to this neighbour */
    const char *destination; /* optional: a router or prefix, the only one of interest */
    usec_t timeout;          /* for each wait; see USUAL_TIMEOUT */

    /* Optional: gets each ROUND as it ends, in place of the result. */
    void (*on_round)(const json_t *round);
};

/* Gives {"start": ROW?, "rounds": [ROUND...], "settled": BOOL}, also after a failure.
 *
 *   ROUND: {"round": N, "messages": N, "settled": BOOL, "from"?, "at"?, "routes": ROW?,
 *           "changes": [{"router", "destination", "before": ROUTE, "after": ROUTE}...],
 *           "learned": {ROUTER: [ORIGIN...]}}
 *
 * A ROUTE is {"cost", "via"} or null. With a destination, a ROW is {ROUTER: ROUTE} for the other
 * running routers: before the first round, and after each. "learned" lists the LSAs that are new to
 * each router. */
bool lab_step(struct lab *lab, const struct stepping *stepping, json_t **result,
              struct failure *failure);

/* A ROUTE. */
json_t *route_to_json(const struct live_tables *tables, node_t router, node_t destination);
