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

/* Takes the links that carry packets between nodes that are `present`. */
void graph_build(struct graph *graph, const struct topology *topology, const bool *present);
void graph_free(struct graph *graph);

const struct arc *graph_arc(const struct graph *graph, node_t from, node_t to);

/* Fills `costs`, by node, with the least cost from there to the destination. */
void graph_costs_to(struct graph *graph, node_t destination, cost_t *costs);
