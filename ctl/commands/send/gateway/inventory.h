/* What all routers of a lab know of real programs. A dead or paused router speaks through its
 * saved config. */
#pragma once

#include "common/network/gateway.h"
#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

struct inventory {
    const struct lab *lab;
    json_t **replies; /* by router: to the request "programs"; NULL if it does not run */
    json_t *attached; /* {ROUTER: IP}, in the lab's order */
    json_t *exposed;  /* {ID: as in a config} */
};

/* Free it whatever the result. */
bool inventory_take(const struct call *call, struct lab *lab, struct inventory *inventory);
void inventory_free(struct inventory *inventory);

/* NULL if the router does not run, or is not in the lab. */
json_t *inventory_reply(const struct inventory *inventory, const char *router);

/* Asks one router, which must be running. `reply` may be NULL. */
bool programs_ask(const struct call *call, struct lab *lab, node_t router, json_t **reply);
