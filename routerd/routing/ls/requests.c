/* What ctl can ask of a link-state router. */
#include "routerd/routing/ls/link_state.h"

#include "common/base/memory.h"
#include "routerd/core/request.h"

static void describe_lsa(const struct area *area, const struct lsa *lsa, struct buffer *out)
{
    const struct router *router = area->ls->router;

    buffer_printf(out, "{\"sequence\":%u,\"age\":", lsa->sequence);
    buffer_add_cost(out,
                    (lsa->flushed ? router->config.settings.max_age : router->now - lsa->born_at) /
                        MILLISECOND);
    if (area->id || area->next) {
        buffer_printf(out, ",\"area\":%u,\"router\":", area->id);
        buffer_add_quoted(out, router_name_of(router, lsa->origin));
    }
    buffer_add_text(out, ",\"links\":");
    lsa_write_links(lsa, false, router, NULL, out);
    if (lsa->is_border) {
        buffer_add_text(out, ",\"summaries\":");
        lsa_write_links(lsa, true, router, NULL, out);
    }
    buffer_add_text(out, lsa->flushed ? ",\"flushed\":true}" : "}");
}

static bool is_in_earlier_area(const struct area *area, node_t origin)
{
    for (const struct area *earlier = area->ls->areas; earlier != area; earlier = earlier->next)
        if (lsdb_find(&earlier->database, origin))
            return true;
    return false;
}

/* By origin. A router's second and later LSAs go under "ORIGIN (area N)". */
static void handle_lsdb(void *state, struct request *request)
{
    const struct link_state *ls = state;
    struct buffer reply = {0};

    buffer_add_char(&reply, '{');
    for (const struct area *area = ls->areas; area; area = area->next) {
        for (node_t origin = 0; origin < area->database.capacity; origin++) {
            const struct lsa *lsa = lsdb_find(&area->database, origin);
            if (!lsa)
                continue;
            buffer_add_comma(&reply);
            buffer_add_quoted(&reply, router_name_of(ls->router, origin));
            if (is_in_earlier_area(area, origin)) {
                buffer_truncate(&reply, reply.length - 1);
                buffer_printf(&reply, " (area %u)\"", area->id);
            }
            buffer_add_char(&reply, ':');
            describe_lsa(area, lsa, &reply);
        }
    }
    buffer_add_char(&reply, '}');
    request_reply_text(request, &reply);
}

static struct offer_account account(const void *context, const struct neighbor *neighbor,
                                    node_t destination)
{
    const struct neighbor_view *view = (const struct neighbor_view *)context + neighbor->port;
    const struct link_state *ls = area_of(neighbor)->ls;
    const struct route *route = fib_learned_route(ls->router->fib, destination);
    struct offer_account offer = {.cost = cost_add(neighbor->cost, view->spf.cost[destination])};

    if (!route || !view->kinds || !ls->route_kinds || destination >= ls->nodes_computed)
        return offer;
    offer.reason = offer.cost == COST_INFINITY
                       ? REASON_OUTSIDE_AREA
                       : reason_for_losing(rank_routes(view->kinds[destination], offer.cost,
                                                       ls->route_kinds[destination], route->cost));
    return offer;
}

static void handle_offers(void *state, struct request *request)
{
    struct router *router = ((const struct link_state *)state)->router;
    AUTO_FREE struct neighbor_view *by_port = allocate(router->neighbor_count, sizeof *by_port);

    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor_is_up(neighbor))
            routes_search_from(neighbor, &by_port[neighbor->port]);
    offers_reply(router, account, by_port, request);
    for (size_t port = 0; port < router->neighbor_count; port++)
        neighbor_view_free(&by_port[port]);
}

const struct request_handler link_state_requests[] = {
    {"lsdb", handle_lsdb}, {"distances", handle_offers}, {"offers", handle_offers}, {0}};
