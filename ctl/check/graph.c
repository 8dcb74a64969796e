#include "ctl/check/graph.h"

#include "common/memory.h"
#include "ctl/lab/survey.h"

static bool works(const struct topology_link *link, const bool *present)
{
    return present[link->source] && present[link->target] && link_carries(link);
}

void graph_build(struct graph *graph, const struct topology *topology, const bool *present)
{
    size_t count = topology->names.count;

    *graph = (struct graph){.node_count = count,
                            .first = allocate(count + 2, sizeof *graph->first),
                            .arcs = allocate(2 * topology->link_count, sizeof *graph->arcs),
                            .queue = allocate(count, sizeof *graph->queue),
                            .queued = allocate(count, sizeof *graph->queued)};
    /* Counted two places up, summed, and then moved one place down by the filling. */
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        graph->first[link->source + 2] += works(link, present);
        graph->first[link->target + 2] += works(link, present);
    }
    for (size_t node = 2; node < count + 2; node++)
        graph->first[node] += graph->first[node - 1];
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        if (!works(link, present))
            continue;
        graph->arcs[graph->first[link->source + 1]++] =
            (struct arc){link->target, link->forward.cost, link->reverse.cost, i};
        graph->arcs[graph->first[link->target + 1]++] =
            (struct arc){link->source, link->reverse.cost, link->forward.cost, i};
    }
}

void graph_free(struct graph *graph)
{
    free(graph->first);
    free(graph->arcs);
    free(graph->queue);
    free(graph->queued);
}

const struct arc *graph_arc(const struct graph *graph, node_t from, node_t to)
{
    for (size_t i = graph->first[from]; i < graph->first[from + 1]; i++)
        if (graph->arcs[i].to == to)
            return &graph->arcs[i];
    return NULL;
}

void graph_costs_to(struct graph *graph, node_t destination, cost_t *costs)
{
    size_t count = graph->node_count;
    size_t head = 0;
    size_t tail = 0;

    for (size_t node = 0; node < count; node++)
        costs[node] = COST_INFINITY;
    if (destination >= count)
        return;
    costs[destination] = 0;
    graph->queue[tail++] = destination;
    while (head < tail) {
        node_t improved = graph->queue[head++ % count];
        graph->queued[improved] = false;
        for (size_t i = graph->first[improved]; i < graph->first[improved + 1]; i++) {
            const struct arc *arc = &graph->arcs[i];
            if (costs[improved] + arc->cost_back >= costs[arc->to])
                continue;
            costs[arc->to] = costs[improved] + arc->cost_back;
            if (!graph->queued[arc->to])
                graph->queue[tail++ % count] = arc->to;
            graph->queued[arc->to] = true;
        }
    }
}
