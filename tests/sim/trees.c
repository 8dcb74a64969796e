/* A link-state router repairs its tree, and starts its neighbours' searches from it. Whenever it
 * has computed, in mid-storm too, both must be what a full search of its database gives. */
#include "routerd/routing/ls/link_state.h"
#include "tests/sim/history.h"

static void compare(const struct node *node, const struct spf *found, struct spf *full,
                    const char *root)
{
    for (node_t to = 0; to < found->node_count; to++)
        if (found->cost[to] != full->cost[to] ||
            memcmp(spf_first_hops(found, to), spf_first_hops(full, to), full->hop_bytes) != 0)
            world_fail(node->world,
                       "in the eyes of %c, %c reaches %.15s at %s; a full search says %s",
                       node->name[0], root[0], router_name_of(node->router, to),
                       cost_text(found->cost[to]).text, cost_text(full->cost[to]).text);
    spf_end(full);
}

void judge_tree(const struct node *node)
{
    const struct router *router = node->router;
    uint64_t *judged = &simulation_of(node->world)->computations_judged[node->index];
    struct spf full;

    if (router->protocol->feature.settle != link_state_settle)
        return;
    const struct link_state *ls = feature_state(router, FEATURE_ROUTING);
    if (!ls->tree.cost || ls->computation.due || *judged == router->counters.route_computations)
        return;
    *judged = router->counters.route_computations;
    routes_search(ls->areas, &full);
    compare(node, &ls->tree, &full, node->name);
    NEIGHBOR_FOREACH (neighbor, router) {
        struct neighbor_view view;
        if (!neighbor_is_up(neighbor))
            continue;
        routes_search_from(neighbor, &view);
        spf_begin(&full, &ls->areas->database, router->names.count, 0);
        spf_start_at(&full, neighbor->node);
        spf_run(&full);
        compare(node, &view.spf, &full, neighbor->config.name);
        neighbor_view_free(&view);
    }
}
