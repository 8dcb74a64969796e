/* The prefixes that RIP knows, and how they tie into the distance table. */
#include "routerd/routing/ripv2/rip.h"

#include "common/base/memory.h"
#include "routerd/forwarding/directory.h"

uint32_t rip_add_route(struct rip *rip, const struct prefix *prefix)
{
    uint32_t route = prefix_table_find(&rip->index, prefix);

    if (route != NO_MATCH)
        return route;
    node_t destination = directory_destination(rip->router, prefix);
    if (destination == NO_NODE)
        return NO_MATCH;
    dv_grow(&rip->table);
    size_t before = rip->capacity;
    route = (uint32_t)rip->count++;
    RESERVE(rip->routes, rip->capacity, rip->count);
    rip->routes[route] = (struct rip_route){.prefix = *prefix, .destination = destination};
    prefix_table_set(&rip->index, prefix, route);
    for (struct rip_link *link = rip->links; link && link < rip->links + rip->link_capacity;
         link++) {
        if (!link->by_route)
            continue;
        if (rip->capacity > before)
            link->by_route = reallocate(link->by_route, rip->capacity, sizeof *link->by_route);
        link->by_route[route] = (struct rip_metrics){.heard = RIP_INFINITY, .told = RIP_INFINITY};
    }
    return route;
}

unsigned rip_metric(const struct rip *rip, uint32_t route)
{
    node_t destination = rip->routes[route].destination;
    cost_t cost =
        destination == NO_NODE ? COST_INFINITY : rip->table.destinations[destination].cost;

    return cost < COST_INFINITY ? (unsigned)(cost / COST_UNIT) + 1 : RIP_INFINITY;
}

static void set_offer(struct rip *rip, const struct neighbor *from, node_t destination,
                      unsigned metric)
{
    struct column *column = from->routing;
    cost_t cost = metric < RIP_INFINITY ? (metric - 1) * COST_UNIT : COST_INFINITY;

    if (destination == SELF || destination == NO_NODE || column->offers[destination].cost == cost)
        return;
    column->offers[destination].cost = cost;
    node_set_add(&rip->table.to_choose, destination);
}

void rip_hear(struct rip *rip, const struct neighbor *from, uint32_t route, unsigned metric)
{
    struct router *router = rip->router;
    struct rip_metrics *metrics = &rip->links[from->port].by_route[route];

    metrics->heard = (uint8_t)metric;
    metrics->heard_at = router->now;
    set_offer(rip, from, rip->routes[route].destination, metric);
    if (metric < RIP_INFINITY)
        timer_set_by(&router->timers, &rip->timeout, router->now + router->config.settings.expiry);
}

/* An offer that is not repeated in time is void (RFC 2453, 3.8). */
void rip_time_out(void *owner)
{
    struct rip *rip = owner;
    struct router *router = rip->router;

    NEIGHBOR_FOREACH (neighbor, router) {
        for (uint32_t route = 0; neighbor->routing && route < rip->count; route++) {
            const struct rip_metrics *metrics = &rip->links[neighbor->port].by_route[route];
            usec_t deadline = metrics->heard_at + router->config.settings.expiry;
            if (metrics->heard == RIP_INFINITY)
                continue;
            if (deadline > router->now) {
                timer_set_by(&router->timers, &rip->timeout, deadline);
                continue;
            }
            report_complaint(router, "%s has not repeated its route to %s within expiry=%s",
                             neighbor->config.name, prefix_text(&rip->routes[route].prefix).text,
                             duration_text(router->config.settings.expiry).text);
            rip_hear(rip, neighbor, route, RIP_INFINITY);
        }
    }
}

/* An address may have gained or lost a name, so its offers move. All leave before any arrives,
 * since a name may have gone from one address to another. */
void rip_follow_directory(struct rip *rip)
{
    for (struct rip_route *route = rip->routes; route < rip->routes + rip->count; route++) {
        node_t destination = directory_destination(rip->router, &route->prefix);
        dv_grow(&rip->table);
        NEIGHBOR_FOREACH (neighbor, rip->router)
            if (neighbor->routing && destination != route->destination)
                set_offer(rip, neighbor, route->destination, RIP_INFINITY);
        rip->has_changes |= destination != route->destination;
        route->destination = destination;
    }
    NEIGHBOR_FOREACH (neighbor, rip->router)
        for (uint32_t route = 0; neighbor->routing && route < rip->count; route++)
            set_offer(rip, neighbor, rip->routes[route].destination,
                      rip->links[neighbor->port].by_route[route].heard);
}

/* Its loss has been told for long enough (RFC 2453, 3.8), or at least once if room is short. */
static bool is_garbage(const struct rip *rip, uint32_t route)
{
    const struct router *router = rip->router;
    node_t destination = rip->routes[route].destination;

    if (rip_metric(rip, route) < RIP_INFINITY || node_set_has(&rip->table.to_choose, destination) ||
        (router->now < rip->routes[route].garbage_at && rip->count <= PREFIXES_MAX))
        return false;
    NEIGHBOR_FOREACH (neighbor, router) {
        const struct rip_metrics *by_route =
            neighbor->routing ? rip->links[neighbor->port].by_route : NULL;
        if (by_route &&
            (by_route[route].heard < RIP_INFINITY || by_route[route].told < RIP_INFINITY))
            return false;
    }
    return true;
}

/* The last route takes its place. */
static void delete_route(struct rip *rip, uint32_t route)
{
    struct prefix prefix = rip->routes[route].prefix;

    rip->routes[route] = rip->routes[--rip->count];
    NEIGHBOR_FOREACH (neighbor, rip->router)
        if (neighbor->routing)
            rip->links[neighbor->port].by_route[route] =
                rip->links[neighbor->port].by_route[rip->count];
    prefix_table_set(&rip->index, &rip->routes[route].prefix, route);
    prefix_table_remove(&rip->index, &prefix);
}

void rip_mark_names(void *state, struct node_set *used)
{
    struct rip *rip = state;

    for (uint32_t route = (uint32_t)rip->count; route-- > 0;) {
        if (is_garbage(rip, route))
            delete_route(rip, route);
        else if (rip->routes[route].destination != NO_NODE)
            node_set_add(used, rip->routes[route].destination);
    }
    dv_mark_names(&rip->table, used);
}
