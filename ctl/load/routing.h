/* The loads that least-cost routing gives, kept up to date while costs are tried out. A new cost
 * touches only the destinations whose paths it changes, and of those only the routers that it
 * reaches; and it can be taken back. */
#pragma once

#include "common/base/heap.h"
#include "ctl/topology/graph.h"

/* Arcs are numbered as in the graph. */
struct problem {
    const struct graph *graph;
    size_t arc_count;
    uint32_t *back;   /* by arc: the one in the other direction */
    double *capacity; /* by arc */

    /* NULL if traffic is split among equal next hops. Otherwise, by node: the lowest wins a tie. */
    uint32_t *rank;
    cost_t infinity; /* no route may cost this much */

    size_t target_count;
    node_t *targets;
    double *demand; /* by target, then by node */
};

static inline node_t arc_tail(const struct problem *problem, size_t arc)
{
    return problem->graph->arcs[problem->back[arc]].to;
}

struct routing {
    const struct problem *problem;
    cost_t *cost;     /* by arc */
    double *load;     /* by arc */
    cost_t *distance; /* by target, then by node */
    double *flow;     /* by target, then by arc */
    bool is_broken;   /* a route has reached infinity */
    uint64_t work;    /* routers visited so far, as a clock that every machine agrees on */

    /* Since the last routing_keep or routing_undo */
    struct overwritten *log;
    size_t log_count, log_capacity;
    uint32_t *touched; /* arcs whose load has changed */
    size_t touched_count;
    double *old_load; /* by arc; negative for one that is not touched */

    struct heap queue;
    node_t *moved;
    size_t moved_count;
    uint8_t *marks;
};

void routing_begin(struct routing *routing, const struct problem *problem);
void routing_end(struct routing *routing);

/* Works everything out afresh. */
void routing_reset(struct routing *routing, const cost_t *costs);

void routing_try(struct routing *routing, size_t arc, cost_t cost);
void routing_keep(struct routing *routing);
void routing_undo(struct routing *routing);

/* How much dearer the way to a target over this arc is than the best. */
static inline cost_t routing_slack(const struct routing *routing, size_t target, size_t arc)
{
    const struct problem *problem = routing->problem;
    const cost_t *distance = routing->distance + target * problem->graph->node_count;

    return routing->cost[arc] + distance[problem->graph->arcs[arc].to] -
           distance[arc_tail(problem, arc)];
}
