/* The links that work, and the true least costs over them.
 *
 * This is the yardstick for the daemons, so it shares neither code nor algorithm with them: it
 * corrects labels from a queue (Bellman-Ford-Moore), backwards from the destination. */
#pragma once

#include "ctl/topology/topology.h"

struct arc {
    node_t to;
    cost_t cost;
    cost_t cost_back;
    size_t link; /* in the topology */
};

/* The arcs of node n are arcs[first[n]] up to arcs[first[n + 1]]. */
struct graph {
    size_t node_count;
    size_t *first;
    struct arc *arcs;
    node_t *queue;
    bool *queued;
};

/* A node's arcs end where those of the next begin. */
static inline const struct arc *graph_arcs(const struct graph *graph, node_t node)
{
    return graph->arcs + graph->first[node];
}

#define ARC_FOREACH(each, graph, node)                                                             \
    for (const struct arc *(each) = graph_arcs(graph, node);                                       \
         (each) < graph_arcs(graph, (node) + 1); (each)++)

/* Whether packets can cross the link, provided that both its ends run. */
bool link_carries(const struct topology_link *link);

/* Takes the links that carry packets between nodes that are `present`; NULL stands for all. */
void graph_build(struct graph *graph, const struct topology *topology, const bool *present);

/* For whoever fills in `first` and `arcs` by other rules. */
void graph_allocate(struct graph *graph, size_t node_count, size_t arc_count);

/* Takes every link, whatever its state. */
void graph_build_planned(struct graph *graph, const struct topology *topology);

/* Makes every link cost 1. */
void graph_count_hops(struct graph *graph);
void graph_free(struct graph *graph);

static inline const struct arc *graph_arc(const struct graph *graph, node_t from, node_t to)
{
    for (size_t i = graph->first[from]; i < graph->first[from + 1]; i++)
        if (graph->arcs[i].to == to)
            return &graph->arcs[i];
    return NULL;
}

/* Fills `costs`, by node, with the least cost from there to the destination. */
void graph_costs_to(struct graph *graph, node_t destination, cost_t *costs);

/* The same for many ends: `costs` comes with what it costs to end at each node. */
void graph_lower_costs(struct graph *graph, cost_t *costs);

/* By node: the first node that it has a path to, or NO_NODE if it is not `present`, which may be
 * NULL for all. The caller frees it. */
node_t *graph_parts(struct graph *graph, const bool *present);
