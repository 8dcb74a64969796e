/* The forwarding tables of live routers, held compactly: a large lab has millions of routes. */
#pragma once

#include "ctl/lab/lab.h"

struct live_route {
    cost_t cost;
    uint32_t via;       /* where its next hops begin in the table's `hops` */
    uint16_t via_count; /* 0: no route */
    uint16_t backup;    /* a node plus one, or 0 */
};

struct live_table {
    bool answered;
    struct live_route *routes; /* by destination */
    size_t capacity;
    node_t *hops;
    size_t hop_count;
    size_t hop_capacity;
};

struct live_tables {
    struct names names; /* the given ones under the same numbers, then others that tables name */
    struct live_table *by_router;
    size_t router_count;
};

/* Of the given routers, or of all if NULL. `names` begins with the lab's. Dead and paused routers
 * are left unanswered. Free the tables whatever the status. */
int lab_tables(const struct call *call, struct lab *lab, const struct names *names,
               const node_t *routers, size_t count, struct live_tables *tables);
void live_tables_free(struct live_tables *tables);

/* NULL if the router has no route there. */
static inline const struct live_route *live_route(const struct live_tables *tables, node_t router,
                                                  node_t destination)
{
    if (router >= tables->router_count || destination >= tables->by_router[router].capacity)
        return NULL;
    const struct live_route *route = &tables->by_router[router].routes[destination];
    return route->via_count ? route : NULL;
}

static inline const node_t *live_via(const struct live_tables *tables, node_t router,
                                     const struct live_route *route)
{
    return tables->by_router[router].hops + route->via;
}
