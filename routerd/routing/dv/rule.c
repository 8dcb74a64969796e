/* The Bellman-Ford equation: our cost to a destination is the least, over all neighbours, of the
 * link's cost plus that neighbour's own. */
#include "routerd/routing/dv/distance_vector.h"

/* Where areas are announced as blocks, a path passes routers whose names we never hear. */
enum { HIDDEN_ROUTERS = 255 };

void dv_take_offer(struct distance_vector *dv, struct column *column, node_t destination,
                   cost_t cost, uint16_t hops)
{
    struct offer *offer = &column->offers[destination];

    if (cost == offer->cost && hops == offer->hops && !offer->forgotten)
        return;
    /* Without forced updates a router takes only improvements, and keeps a dead route. */
    if (!dv->router->config.settings.forced && offer->in_use && cost > offer->cost)
        return;
    offer->cost = cost;
    offer->hops = hops;
    offer->forgotten = false;
    node_set_add(&dv->to_choose, destination);
}

static cost_t cost_through(const struct column *column, node_t destination)
{
    return cost_add(column->link_cost, column->offers[destination].cost);
}

/* Whoever sets `infinity`, or steps, wants to watch the count run its course. */
static bool exceeds_hop_bound(const struct distance_vector *dv, const struct offer *offer)
{
    const struct settings *settings = &dv->router->config.settings;
    size_t bound = dv->routers_known + (settings_route_names(settings) ? 0 : HIDDEN_ROUTERS);

    return offer->hops + 1u >= (bound < UINT16_MAX ? bound : UINT16_MAX) && !settings->stepped &&
           settings->infinity == COST_INFINITY;
}

/* Why the offer cannot be used, if it cannot. */
static inline enum reason refusal(const struct distance_vector *dv, const struct column *column,
                                  node_t destination)
{
    const struct offer *offer = &column->offers[destination];

    if (offer->cost == COST_INFINITY)
        return REASON_NO_OFFER;
    if (cost_through(column, destination) >= dv->router->config.settings.infinity)
        return REASON_INFINITY;
    if (exceeds_hop_bound(dv, offer))
        return REASON_HOP_BOUND;
    return offer->forgotten ? REASON_NOT_REMEMBERED : NO_REASON;
}

static struct ranking rank_costs(cost_t a, cost_t b)
{
    return rank_by(a, b, REASON_DEARER);
}

static struct choice find_cheapest(struct distance_vector *dv, node_t destination)
{
    struct choice best = {.cost = COST_INFINITY};

    COLUMN_FOREACH (column, neighbor, dv) {
        enum reason refused = refusal(dv, column, destination);
        cost_t cost = cost_through(column, destination);
        uint16_t hops = (uint16_t)(column->offers[destination].hops + 1);
        int order = rank_costs(cost, best.cost).order;
        if (refused == REASON_HOP_BOUND)
            node_set_add(&dv->over_hop_bound, destination);
        if (refused || order > 0)
            continue;
        if (order < 0)
            best = (struct choice){cost, hops, 0};
        if (hops < best.hops)
            best.hops = hops;
        dv->via[best.via_count++] = neighbor->port;
    }
    return best;
}

/* The lecture's router leaves its next hop only for a better route, so its table depends on the
 * order of the updates. That is kept to labs in which this order is the lesson. */
static port_t break_tie(const struct distance_vector *dv, node_t destination, size_t via_count)
{
    const struct router *router = dv->router;
    port_t first = dv->via[0];
    bool stays =
        router->config.settings.stepped || settings_forget_offers(&router->config.settings);

    for (size_t i = 0; i < via_count; i++) {
        const struct column *column = router->neighbors[dv->via[i]]->routing;
        if (stays && column->offers[destination].in_use)
            return dv->via[i];
        if (port_compare(router, dv->via[i], first) < 0)
            first = dv->via[i];
    }
    return first;
}

/* Makes the choice ours, and notes which neighbours must hear of it. */
static void adopt(struct distance_vector *dv, node_t destination, const struct choice *choice)
{
    const struct settings *settings = &dv->router->config.settings;
    struct destination *own = &dv->destinations[destination];
    bool changed = own->cost != choice->cost || own->hops != choice->hops;
    size_t next = 0;

    own->cost = choice->cost;
    own->hops = choice->hops;
    COLUMN_FOREACH (column, neighbor, dv) {
        struct offer *offer = &column->offers[destination];
        bool in_use = next < choice->via_count && dv->via[next] == neighbor->port;
        next += in_use;
        if (changed || (settings->horizon != HORIZON_OFF && in_use != offer->in_use))
            node_set_add(&column->to_send, destination);
        offer->in_use = in_use;
        /* A router always knows its own links. */
        offer->forgotten =
            settings_forget_offers(settings) && !in_use && destination != neighbor->node;
    }
}

static void choose(struct distance_vector *dv, node_t destination)
{
    struct router *router = dv->router;

    if (dv->destinations[destination].answers_awaited)
        return;
    struct choice choice =
        fib_is_own(router->fib, destination) ? (struct choice){0} : find_cheapest(dv, destination);
    if (choice.via_count > 1 && !router->config.settings.ecmp) {
        dv->via[0] = break_tie(dv, destination, choice.via_count);
        choice.via_count = 1;
    }
    if (dv_holds_down(dv, destination, &choice)) {
        /* Packets keep to the old next hop meanwhile, if it is still there. */
        adopt(dv, destination, &(struct choice){.cost = COST_INFINITY});
        return;
    }
    adopt(dv, destination, &choice);
    fib_set(router, destination, choice.cost, dv->via, choice.via_count);
}

void dv_settle(void *state)
{
    struct distance_vector *dv = state;
    node_t destination;

    if (dv->routers_known != dv->router->names.count) {
        dv->routers_known = dv->router->names.count;
        dv_grow(dv);
        node_set_add_all(&dv->to_choose, &dv->over_hop_bound);
        node_set_free(&dv->over_hop_bound);
    }
    dv->router->counters.route_computations += dv->to_choose.count > 0;
    while ((destination = node_set_take(&dv->to_choose)) != NO_NODE)
        choose(dv, destination);
}

/* Forgotten offers stay in the table for this alone: to tell whether an update will change it. */
bool dv_awaits_update(const struct distance_vector *dv)
{
    const struct settings *settings = &dv->router->config.settings;

    if (!settings_forget_offers(settings))
        return false;
    COLUMN_FOREACH (column, neighbor, dv) {
        for (node_t to = SELF + 1; to < dv->capacity; to++) {
            int order = rank_costs(cost_through(column, to), dv->destinations[to].cost).order;
            if (refusal(dv, column, to) == REASON_NOT_REMEMBERED &&
                (order < 0 || (order == 0 && settings->ecmp)))
                return true;
        }
    }
    return false;
}

static struct offer_account account(const void *context, const struct neighbor *neighbor,
                                    node_t destination)
{
    const struct distance_vector *dv = context;
    const struct destination *own = &dv->destinations[destination];
    struct offer_account offer = {.cost = cost_through(neighbor->routing, destination),
                                  .reason = refusal(dv, neighbor->routing, destination),
                                  .told = dv_advertisement(dv, neighbor, destination).reason};

    if (offer.reason == REASON_INFINITY || offer.reason == REASON_NOT_REMEMBERED)
        offer.cost = COST_INFINITY;
    if (!offer.reason)
        offer.reason = own->held_down ? REASON_HELD_DOWN
                                      : reason_for_losing(rank_costs(offer.cost, own->cost));
    return offer;
}

static void handle_offers(void *state, struct request *request)
{
    struct distance_vector *dv = state;

    dv_grow(dv);
    offers_reply(dv->router, account, dv, request);
}

const struct request_handler dv_requests[] = {
    {"distances", handle_offers}, {"offers", handle_offers}, {0}};
