/* Routers count costs in thousandths. A file with finer ones is taken only if every router still
 * has the same first hops on its cheapest paths. */
#include "ctl/topology/graph.h"
#include "ctl/topology/keys.h"
#include "ctl/topology/rules.h"

/* Routers times links: about two seconds of comparing. */
#define COMPARISON_MAX 3e7

static bool same_first_hops(const struct graph graphs[2], cost_t *const costs[2], node_t router)
{
    for (size_t i = graphs[0].first[router]; i < graphs[0].first[router + 1]; i++) {
        const struct arc *fine = &graphs[0].arcs[i], *rounded = &graphs[1].arcs[i];
        if ((fine->cost + costs[0][fine->to] == costs[0][router]) !=
            (rounded->cost + costs[1][rounded->to] == costs[1][router]))
            return false;
    }
    return true;
}

static bool same_routes(struct graph graphs[2], const struct topology *topology,
                        struct error *error)
{
    size_t count = topology->names.count;
    bool same = (double)count * (double)topology->link_count <= COMPARISON_MAX ||
                fail(error, "rounding the costs to three decimals may change routes");
    cost_t *costs[2] = {allocate(count, sizeof(cost_t)), allocate(count, sizeof(cost_t))};

    for (node_t to = 0; same && to < count; to++) {
        graph_costs_to(&graphs[0], to, costs[0]);
        graph_costs_to(&graphs[1], to, costs[1]);
        for (node_t from = 0; same && from < count; from++)
            same =
                same_first_hops(graphs, costs, from) ||
                fail(error, "rounding the costs to three decimals changes the route from %s to %s",
                     topology_name(topology, from), topology_name(topology, to));
    }
    free(costs[0]);
    free(costs[1]);
    return same;
}

bool round_costs(struct draft *draft)
{
    const struct topology *topology = draft->topology;
    struct graph graphs[2];
    struct tally rounded = {0};

    graph_build_planned(&graphs[0], topology);
    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        if (link->forward.cost % FINE || link->reverse.cost % FINE)
            tally_add(&rounded, 0, ENDS_OF(draft, link));
        link->forward.cost = (link->forward.cost + FINE / 2) / FINE;
        link->reverse.cost = (link->reverse.cost + FINE / 2) / FINE;
    }
    graph_build_planned(&graphs[1], topology);
    bool done = !rounded.count || is_ignored(draft, "rounding") ||
                same_routes(graphs, topology, draft->error);
    if (!done)
        error_advise(draft->error, "multiply them all, or say --ignore rounding");
    draft_note_tally(draft, &rounded, "rounded the costs of", "link", " to three decimals");
    graph_free(&graphs[0]);
    graph_free(&graphs[1]);
    return done;
}
