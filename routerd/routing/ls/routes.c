/* From the database to the forwarding table. */
#include "routerd/routing/ls/link_state.h"

#include "routerd/routing/spf/repair.h"

static void search_along_own_links(const struct area *area, struct spf *spf)
{
    NEIGHBOR_FOREACH (neighbor, area->ls->router)
        if (area_of(neighbor) == area)
            spf_start_along(spf, SELF, (struct lsa_link){neighbor->node, neighbor->cost},
                            neighbor->port);
    spf_run(spf);
}

void routes_search(const struct area *area, struct spf *spf)
{
    struct router *router = area->ls->router;

    spf_begin(spf, &area->database, router->names.count, router->neighbor_count);
    for (node_t node = 0; router->fib->own.count && node < spf->node_count; node++)
        if (fib_is_own(router->fib, node))
            spf->cost[node] = 0;
    search_along_own_links(area, spf);
}

static bool has_borders(const struct area *area)
{
    return area->database.border_count || area->ls->areas->next;
}

/* Our tree follows our links as they are, and a neighbour's follows what our LSA says. That
 * may lag, lie, or leave out a prefix in another area's block. */
static bool tree_matches_database(const struct area *area)
{
    const struct link_state *ls = area->ls;
    const struct lsa *own = lsdb_find(&area->database, SELF);

    return ls->tree.cost && !ls->computation.due && !area->origination.due && own &&
           !own->flushed && !ls->router->config.lies && !ls->router->config.addressing.block_count;
}

void routes_search_from(const struct neighbor *neighbor, struct neighbor_view *view)
{
    const struct area *area = area_of(neighbor);
    const struct link_state *ls = area->ls;

    spf_begin(&view->spf, &area->database, ls->router->names.count, 0);
    if (tree_matches_database(area))
        repair_start_next_door(&view->spf, &ls->tree,
                               (struct lsa_link){neighbor->node, neighbor->cost}, neighbor->port);
    else
        spf_start_at(&view->spf, neighbor->node);
    spf_run(&view->spf);
    view->kinds = has_borders(area) ? area_add_summaries(area, &view->spf, NO_NODE) : NULL;
}

void neighbor_view_free(struct neighbor_view *view)
{
    spf_end(&view->spf);
    free(view->kinds);
}

void routes_note_change(struct area *area, const struct lsa *old, const struct lsa *new)
{
    struct link_state *ls = area->ls;

    /* Without a tree to repair, a search that is due will see everything. */
    if (ls->computation.due && !ls->tree.cost)
        return;
    ls->computation.due |= repair_note_change(&area->database, old, new, &ls->touched) ||
                           new->is_border || (old && old->is_border);
}

static void repair_tree(struct link_state *ls)
{
    AUTO(node_set) changed = {0};

    repair_begin(&ls->tree, ls->router->names.count, &ls->touched, &changed);
    search_along_own_links(ls->areas, &ls->tree);
    spf_install(&ls->tree, ls->router, &changed);
}

void routes_compute(struct link_state *ls)
{
    ls->router->counters.route_computations++;
    free(ls->route_kinds);
    ls->route_kinds = NULL;
    if (has_borders(ls->areas)) {
        spf_end(&ls->tree);
        areas_compute_routes(ls);
    } else if (ls->tree.cost) {
        repair_tree(ls);
    } else {
        routes_search(ls->areas, &ls->tree);
        spf_install(&ls->tree, ls->router, NULL);
    }
    node_set_free(&ls->touched);
}
