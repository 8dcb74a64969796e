/* Loop-free alternates (RFC 5286): for each route, a neighbour that would not send its packets
 * back, to which they can go the moment that the next hop is lost. */
#include "routerd/routing/ls/link_state.h"

#include "common/base/memory.h"

/* A border router may know a cheaper way through an area that we cannot see, which could come back
 * in through another border and so to us (RFC 5286, 6.3). */
static bool sees_whole_path(const struct area *area, const struct neighbor_view *view,
                            node_t destination)
{
    const struct lsa *its_own = lsdb_find(&area->database, destination);

    return !view->kinds || (area->database.border_count <= 1 && !area->ls->areas->next) ||
           (view->kinds[destination] == WITHIN_AREA && its_own && !its_own->is_border);
}

/* Lower is better; COST_INFINITY if the neighbour could send the packet back to us. One that also
 * avoids the primary next hop survives that router's death, and goes first (RFC 5286, 3.1-3.2). */
static cost_t rank_alternate(const struct neighbor *alternate, const struct neighbor_view *view,
                             node_t destination, const struct route *route)
{
    const struct neighbor *primary = alternate->router->neighbors[route_via(route)[0]];
    const struct link_state *ls = area_of(alternate)->ls;
    const cost_t *its_costs = view->spf.cost;
    cost_t onward = its_costs[destination];

    if (view->kinds && (!ls->route_kinds || destination >= ls->nodes_computed ||
                        view->kinds[destination] != ls->route_kinds[destination]))
        return COST_INFINITY;
    /* A neighbour that is nearer than we are is safe whichever way it goes. */
    cost_t way_back = sees_whole_path(area_of(alternate), view, destination) ? its_costs[SELF] : 0;
    if (alternate == primary || onward >= cost_add(way_back, route->cost))
        return COST_INFINITY;
    bool avoids_primary = onward < cost_add(its_costs[primary->node], route->cost - primary->cost);
    return alternate->cost + onward + (avoids_primary ? 0 : COST_INFINITY / 2);
}

static void offer_alternates(const struct neighbor *alternate, cost_t *best)
{
    struct fib *fib = alternate->router->fib;
    AUTO(neighbor_view) view = {0};

    routes_search_from(alternate, &view);
    for (node_t destination = SELF + 1; destination < view.spf.node_count; destination++) {
        const struct route *route = fib_route(fib, destination);
        /* Equal-cost next hops already stand in for each other. */
        if (!route || route->via_count > 1)
            continue;
        cost_t rank = rank_alternate(alternate, &view, destination, route);
        if (rank < best[destination] ||
            (rank == best[destination] && route->backup != NO_PORT &&
             port_compare(alternate->router, alternate->port, route->backup) < 0)) {
            best[destination] = rank;
            fib_set_backup(fib, destination, alternate->port);
        }
    }
}

void backups_compute(void *state)
{
    struct link_state *ls = state;
    struct router *router = ls->router;

    if (!ls->backups_due || ls->computation.due)
        return;
    ls->backups_due = false;
    if (router->neighbor_count < 2)
        return;
    AUTO_FREE cost_t *best = allocate(router->names.count, sizeof *best);
    for (node_t destination = 0; destination < router->names.count; destination++) {
        best[destination] = COST_INFINITY;
        fib_set_backup(router->fib, destination, NO_PORT);
    }
    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor_is_up(neighbor))
            offer_alternates(neighbor, best);
}
