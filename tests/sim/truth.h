/* What the tables should hold. It is worked out from the saved configs by Floyd-Warshall, and
 * shares no code with the routers or with `ctl check`. */
#pragma once

#include "tests/sim/history.h"

struct matrix {
    cost_t cost[NODES_MAX][NODES_MAX];
};

struct send_options {
    cost_t cost;
    unsigned hops; /* a bit for each next hop, by node */
};

/* The cost of each link that carries packets between two live routers; else infinity. */
struct matrix working_links(struct history *history);
struct matrix least_costs(const struct matrix *links, int node_count);
struct send_options best_way(const struct matrix *links, const struct matrix *least,
                             const struct node *from, const struct node *to);

/* The entry for exactly this destination in the router's table, or NULL. */
const struct route *live_route_to(const struct node *from, const char *to);

/* Fails the history unless the table has this cost and these next hops, or the first by name if
 * ecmp is off. */
void expect_way(struct history *history, const struct node *from, const char *to,
                struct send_options right);
