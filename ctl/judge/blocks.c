/* The best paths of distance vector where borders aggregate: the cheapest along which each router
 * may tell the one before it. */
#include "ctl/judge/best_path.h"

#include "common/base/memory.h"

struct blocks {
    const struct best_paths *best;
    struct graph graph; /* in which a link costs infinity towards a router that keeps silent */
};

static void *begin(const struct best_paths *best)
{
    struct blocks *blocks = allocate(1, sizeof *blocks);
    size_t count = best->graph.node_count;

    blocks->best = best;
    graph_allocate(&blocks->graph, count, best->graph.first[count]);
    memcpy(blocks->graph.first, best->graph.first, (count + 1) * sizeof *best->graph.first);
    return blocks;
}

static void end(void *state)
{
    graph_free(&((struct blocks *)state)->graph);
    free(state);
}

static bool tells(const struct best_paths *best, node_t router, const struct arc *arc)
{
    return best_paths_may_tell(best, router, best->topology->links[arc->link].area);
}

static void aim(void *state, struct best_paths *best)
{
    struct graph *graph = &((struct blocks *)state)->graph;

    for (node_t router = 0; router < graph->node_count; router++) {
        best->allowed[router] = best->least[router] == 0 ? 0 : COST_INFINITY;
        for (size_t i = graph->first[router]; i < graph->first[router + 1]; i++) {
            graph->arcs[i] = best->graph.arcs[i];
            if (!tells(best, router, &graph->arcs[i]))
                graph->arcs[i].cost_back = COST_INFINITY;
        }
    }
    graph_lower_costs(graph, best->allowed);
}

static bool allows_hop(const void *state, node_t router, const struct arc *arc)
{
    const struct best_paths *best = ((const struct blocks *)state)->best;

    return tells(best, arc->to, arc) &&
           cost_add(arc->cost, best->allowed[arc->to]) == best->allowed[router];
}

const struct path_rules block_rules = {"areas", begin, end, aim, allows_hop};
