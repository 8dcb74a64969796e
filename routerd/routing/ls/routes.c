/* From the database to the forwarding table: shortest paths, and loop-free alternates to them. */
#include "routerd/routing/ls/link_state.h"

#include "common/memory.h"
#include "routerd/routing/distances.h"
#include "routerd/routing/ls/spf.h"

static size_t list_first_hops(const struct spf *spf, node_t destination, port_t *via)
{
    size_t count = 0;

    for (size_t word = 0; word < spf->words; word++)
        for (uint64_t bits = spf->first_hops[destination * spf->words + word]; bits;
             bits &= bits - 1)
            via[count++] = (port_t)(word * 64 + (size_t)__builtin_ctzll(bits));
    return count;
}

void routes_compute(struct link_state *ls)
{
    struct router *router = ls->router;
    port_t *via = allocate(router->neighbor_count, sizeof *via);
    struct spf spf;

    spf_begin(&spf, &ls->database, router->names.count, router->neighbor_count);
    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor_is_up(neighbor))
            spf_start_along(&spf, SELF, (struct lsa_link){neighbor->node, neighbor->cost},
                            neighbor->port);
    spf_run(&spf);
    for (node_t destination = SELF + 1; destination < spf.node_count; destination++)
        table_set(router, destination, spf.cost[destination], via,
                  list_first_hops(&spf, destination, via));
    spf_end(&spf);
    free(via);
    router->counters.route_computations++;
}

static void find_costs_from(struct link_state *ls, const struct neighbor *neighbor, struct spf *spf)
{
    spf_begin(spf, &ls->database, ls->router->names.count, 0);
    spf_start_at(spf, neighbor->node);
    spf_run(spf);
}

/* Lower is better; COST_INFINITY if the neighbour could send the packet back to us. One that also
 * avoids the primary next hop survives that router's death, and goes first (RFC 5286, 3.1-3.2). */
static cost_t rank_alternate(const struct neighbor *alternate, const cost_t *its_costs,
                             node_t destination, const struct route *route)
{
    const struct neighbor *primary = alternate->router->neighbors[route_via(route)[0]];
    cost_t onward = its_costs[destination];

    if (alternate == primary || onward >= cost_add(its_costs[SELF], route->cost))
        return COST_INFINITY;
    bool avoids_primary = onward < cost_add(its_costs[primary->node], route->cost - primary->cost);
    return alternate->cost + onward + (avoids_primary ? 0 : COST_INFINITY / 2);
}

static void offer_alternates(struct link_state *ls, const struct neighbor *alternate, cost_t *best)
{
    struct table *table = &ls->router->table;
    struct spf spf;

    find_costs_from(ls, alternate, &spf);
    for (node_t destination = SELF + 1; destination < spf.node_count; destination++) {
        const struct route *route = table_route(table, destination);
        /* Equal-cost next hops already stand in for each other. */
        if (!route || route->via_count > 1)
            continue;
        cost_t rank = rank_alternate(alternate, spf.cost, destination, route);
        if (rank < best[destination]) {
            best[destination] = rank;
            table_set_backup(table, destination, alternate->port);
        }
    }
    spf_end(&spf);
}

void routes_compute_backups(void *state)
{
    struct link_state *ls = state;
    struct router *router = ls->router;

    if (!ls->backups_due || ls->computation.due)
        return;
    ls->backups_due = false;
    cost_t *best = allocate(router->names.count, sizeof *best);
    for (node_t destination = 0; destination < router->names.count; destination++) {
        best[destination] = COST_INFINITY;
        table_set_backup(&router->table, destination, NO_PORT);
    }
    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor_is_up(neighbor) && router->neighbor_count > 1)
            offer_alternates(ls, neighbor, best);
    free(best);
}

static cost_t cost_beyond(const void *context, const struct neighbor *neighbor, node_t destination)
{
    const struct spf *by_port = context;

    return by_port[neighbor->port].cost[destination];
}

void routes_write_distances(struct link_state *ls, struct buffer *out)
{
    struct router *router = ls->router;
    struct spf *by_port = allocate(router->neighbor_count, sizeof *by_port);

    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor_is_up(neighbor))
            find_costs_from(ls, neighbor, &by_port[neighbor->port]);
    distances_write(router, cost_beyond, by_port, out);
    for (size_t port = 0; port < router->neighbor_count; port++)
        spf_end(&by_port[port]);
    free(by_port);
}
