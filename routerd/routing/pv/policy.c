/* Which paths a router accepts, prefers and passes on: RFC 4271, 9.1, with Gao and Rexford's rules
 * for customers, peers and providers. */
#include "routerd/routing/pv/path_vector.h"

#include "common/base/memory.h"

/* A path's stem has passed this test already. */
static bool would_loop(const struct router *router, const struct path *path)
{
    for (size_t i = 0; i < path_own_router_count(path); i++)
        if (path->items[path->as_count + i] == SELF)
            return true;
    /* The first AS is the neighbour's, which may be ours. */
    for (size_t i = 1; i < path->as_count; i++)
        if (path_ases(path)[i] == router->config.as)
            return true;
    return false;
}

void pv_refuse_loop(struct path_vector *pv, struct neighbor *from, node_t destination)
{
    pv->paths_refused++;
    pv_store_offer(pv, from, destination, NULL);
    node_set_add(&((struct peering *)from->routing)->looped, destination);
}

void pv_take_offer(struct path_vector *pv, struct neighbor *from, node_t destination,
                   struct path *path)
{
    if (path && would_loop(pv->router, path)) {
        path_release(path);
        pv_refuse_loop(pv, from, destination);
    } else {
        pv_store_offer(pv, from, destination, path);
    }
}

static bool has_valid_origin(const struct router *router, node_t destination,
                             const struct path *path)
{
    const struct addressing *addressing = &router->config.addressing;
    struct prefix prefix;

    return !addressing->roa_count ||
           !prefix_from_name(router_name_of(router, destination), &prefix) ||
           addressing_allows_origin(addressing, &prefix, path_ases(path)[path->as_count - 1]);
}

/* Fills in the neighbour's offer, if it has one. Returns why that cannot be used, if it cannot. */
static inline enum reason import(const struct path_vector *pv, const struct neighbor *from,
                                 node_t destination, struct selection *offer)
{
    static const enum source by_relation[] = {[RELATION_CUSTOMER] = FROM_CUSTOMER,
                                              [RELATION_PEER] = FROM_PEER,
                                              [RELATION_PROVIDER] = FROM_PROVIDER};
    const struct peering *peering = from->routing;
    struct path *path = pv_offer(pv, from, destination);

    if (!path)
        return REASON_NO_OFFER;
    *offer = (struct selection){
        .path = path,
        .cost = cost_add(path->cost, peering->link_cost),
        .source = peering->relation ? by_relation[peering->relation] : path->source,
        .foreign_ases = (uint16_t)(path->as_count - (path_ases(path)[0] == pv->router->config.as)),
        .port = from->port};
    if (offer->cost == COST_INFINITY)
        return REASON_INFINITY;
    return has_valid_origin(pv->router, destination, path) ? NO_REASON : REASON_REFUSED_ORIGIN;
}

static struct ranking rank_paths(const struct selection *a, const struct selection *b)
{
    if (!a->path || !b->path)
        return rank_by(!a->path, !b->path, REASON_NO_OFFER);
    if (a->source != b->source)
        return rank_by(a->source, b->source, REASON_POLICY);
    if (a->foreign_ases != b->foreign_ases)
        return rank_by(a->foreign_ases, b->foreign_ases, REASON_LONGER_AS_PATH);
    return rank_by(a->cost, b->cost, REASON_DEARER);
}

/* Packets share all paths of the best rank. The one that is passed on is that of the neighbour
 * whose name comes first, so that the outcome does not depend on timing. */
static void decide(struct path_vector *pv, node_t destination, port_t *via)
{
    struct router *router = pv->router;
    struct selection best = {0};
    size_t via_count = 0;

    NEIGHBOR_FOREACH (neighbor, router) {
        struct selection offer;
        if (import(pv, neighbor, destination, &offer) != NO_REASON)
            continue;
        int order = rank_paths(&offer, &best).order;
        if (order < 0)
            via_count = 0;
        if (order <= 0)
            via[via_count++] = neighbor->port;
        if (order < 0 || (order == 0 && port_compare(router, offer.port, best.port) < 0))
            best = offer;
    }
    pv_select(pv, destination, best);
    fib_set(router, destination, best.cost, via, via_count);
}

/* No path beats the empty one to a prefix of our own. */
static void originate(struct path_vector *pv, node_t prefix)
{
    struct path *empty = path_create(NULL, 0, 0);

    if (!paths_equal(empty, pv_selection(pv, prefix).path))
        pv_select(pv, prefix, (struct selection){.path = empty, .port = NO_PORT});
    path_release(empty);
    fib_set(pv->router, prefix, COST_INFINITY, NULL, 0);
}

void pv_decide(void *state)
{
    struct path_vector *pv = state;

    if (pv->to_decide.count == 0)
        return;
    port_t *via = allocate(pv->router->neighbor_count, sizeof *via);
    for (node_t destination; (destination = node_set_take(&pv->to_decide)) != NO_NODE;) {
        if (fib_is_own(pv->router->fib, destination))
            originate(pv, destination);
        else
            decide(pv, destination, via);
    }
    free(via);
    suspects_review(pv);
    pv->router->counters.route_computations++;
}

/* Valley-free export: an AS carries traffic only if a customer is at one end of it. Returns why the
 * neighbour is not given the path, or REASON_LEAK if it is given one against that rule. */
static enum reason export_rule(const struct path_vector *pv, const struct neighbor *to,
                               node_t destination)
{
    const struct peering *peering = to->routing;
    struct selection selection = pv_selection(pv, destination);

    if (!selection.path)
        return NO_REASON;
    if (node_set_has(&pv->suspects, destination))
        return REASON_HELD_DOWN;
    /* In a small lab the next hop is left to refuse it, for all to see. */
    if (selection.port == to->port && peering->reads_shorthand)
        return REASON_LOOP_IN_PATH;
    if (selection.source == FROM_CUSTOMER || peering->relation == RELATION_NONE ||
        peering->relation == RELATION_CUSTOMER)
        return NO_REASON;
    return to->router->config.addressing.leaks ? REASON_LEAK : REASON_POLICY;
}

struct selection pv_export(const struct path_vector *pv, const struct neighbor *to,
                           node_t destination)
{
    enum reason reason = export_rule(pv, to, destination);

    return reason == NO_REASON || reason == REASON_LEAK ? pv_selection(pv, destination)
                                                        : (struct selection){0};
}

struct offer_account pv_account(const void *context, const struct neighbor *neighbor,
                                node_t destination)
{
    const struct path_vector *pv = context;
    const struct peering *peering = neighbor->routing;
    struct selection chosen = pv_selection(pv, destination);
    struct selection offer = {.cost = COST_INFINITY};
    enum reason refused = import(pv, neighbor, destination, &offer);

    if (node_set_has(&peering->looped, destination))
        refused = REASON_LOOP_IN_PATH;
    return (struct offer_account){
        .cost = offer.cost,
        .reason = refused ? refused : reason_for_losing(rank_paths(&offer, &chosen)),
        .told = lie_about(pv->router, destination, &(cost_t){0})
                    ? REASON_LIE
                    : export_rule(pv, neighbor, destination),
        .from = offer.foreign_ases ? source_words[offer.source] : NULL};
}
