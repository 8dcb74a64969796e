#include "ctl/topology/graph.h"

#include "common/base/memory.h"

bool link_carries(const struct topology_link *link)
{
    return link->status == LINK_UP && link->forward.loss < LOSS_ALL &&
           link->reverse.loss < LOSS_ALL;
}

static bool works(const struct topology_link *link, const bool *present, bool as_planned)
{
    return as_planned ||
           (link_carries(link) && (!present || (present[link->source] && present[link->target])));
}

void graph_allocate(struct graph *graph, size_t node_count, size_t arc_count)
{
    *graph = (struct graph){.node_count = node_count,
                            .first = allocate(node_count + 2, sizeof *graph->first),
                            .arcs = allocate(arc_count, sizeof *graph->arcs),
                            .queue = allocate(node_count, sizeof *graph->queue),
                            .queued = allocate(node_count, sizeof *graph->queued)};
}

static void build(struct graph *graph, const struct topology *topology, const bool *present,
                  bool as_planned)
{
    size_t count = topology->names.count;

    graph_allocate(graph, count, 2 * topology->link_count);
    /* Counted two places up, summed, and then moved one place down by the filling. */
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        graph->first[link->source + 2] += works(link, present, as_planned);
        graph->first[link->target + 2] += works(link, present, as_planned);
    }
    for (size_t node = 2; node < count + 2; node++)
        graph->first[node] += graph->first[node - 1];
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        if (!works(link, present, as_planned))
            continue;
        graph->arcs[graph->first[link->source + 1]++] =
            (struct arc){link->target, link->forward.cost, link->reverse.cost, i};
        graph->arcs[graph->first[link->target + 1]++] =
            (struct arc){link->source, link->reverse.cost, link->forward.cost, i};
    }
}

void graph_build(struct graph *graph, const struct topology *topology, const bool *present)
{
    build(graph, topology, present, false);
}

void graph_build_planned(struct graph *graph, const struct topology *topology)
{
    build(graph, topology, NULL, true);
}

void graph_count_hops(struct graph *graph)
{
    for (size_t i = 0; i < graph->first[graph->node_count]; i++)
        graph->arcs[i].cost = graph->arcs[i].cost_back = COST_UNIT;
}

void graph_free(struct graph *graph)
{
    free(graph->first);
    free(graph->arcs);
    free(graph->queue);
    free(graph->queued);
}

void graph_costs_to(struct graph *graph, node_t destination, cost_t *costs)
{
    for (node_t node = 0; node < graph->node_count; node++)
        costs[node] = node == destination ? 0 : COST_INFINITY;
    graph_lower_costs(graph, costs);
}

void graph_lower_costs(struct graph *graph, cost_t *costs)
{
    size_t count = graph->node_count;
    size_t head = 0;
    size_t tail = 0;

    for (node_t node = 0; node < count; node++)
        if ((graph->queued[node] = costs[node] < COST_INFINITY))
            graph->queue[tail++] = node;
    for (size_t waiting = tail; waiting > 0; waiting--) {
        node_t improved = graph->queue[head];
        head = head + 1 < count ? head + 1 : 0;
        graph->queued[improved] = false;
        ARC_FOREACH (arc, graph, improved) {
            if (costs[improved] + arc->cost_back >= costs[arc->to])
                continue;
            costs[arc->to] = costs[improved] + arc->cost_back;
            if (graph->queued[arc->to])
                continue;
            tail = tail < count ? tail : 0;
            graph->queue[tail++] = arc->to;
            graph->queued[arc->to] = true;
            waiting++;
        }
    }
}

node_t *graph_parts(struct graph *graph, const bool *present)
{
    node_t *parts = allocate(graph->node_count, sizeof *parts);

    for (node_t node = 0; node < graph->node_count; node++)
        parts[node] = NO_NODE;
    for (node_t first = 0; first < graph->node_count; first++) {
        size_t waiting = parts[first] == NO_NODE && (!present || present[first]);
        if (waiting)
            graph->queue[0] = parts[first] = first;
        while (waiting > 0) {
            node_t node = graph->queue[--waiting];
            ARC_FOREACH (arc, graph, node) {
                if (parts[arc->to] == NO_NODE)
                    graph->queue[waiting++] = arc->to;
                parts[arc->to] = first;
            }
        }
    }
    return parts;
}
