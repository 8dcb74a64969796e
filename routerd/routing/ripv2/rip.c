/* The hooks and timers of RIP. */
#include "routerd/routing/ripv2/rip.h"

#include "common/base/memory.h"
#include "routerd/routing/origins.h"

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    struct rip *rip = state;
    struct rip_metrics *by_route = allocate(rip->capacity, sizeof *by_route);

    dv_add_column(&rip->table, neighbor);
    for (size_t route = 0; route < rip->count; route++)
        by_route[route] = (struct rip_metrics){.heard = RIP_INFINITY, .told = RIP_INFINITY};
    RESERVE(rip->links, rip->link_capacity, (size_t)neighbor->port + 1);
    rip->links[neighbor->port] = (struct rip_link){.by_route = by_route, .owes_table = true};
    rip_send_request(rip, neighbor);
}

static void neighbor_went_down(void *state, struct neighbor *neighbor)
{
    struct rip *rip = state;

    dv_remove_column(&rip->table, neighbor);
    free(rip->links[neighbor->port].by_route);
    rip->links[neighbor->port] = (struct rip_link){0};
}

static void origin_changed(void *state, node_t destination)
{
    struct rip *rip = state;
    struct prefix prefix;

    if (prefix_from_name(router_name_of(rip->router, destination), &prefix))
        rip_add_route(rip, &prefix);
    dv_origin_changed(&rip->table, destination);
}

static void follow_config(void *state)
{
    struct rip *rip = state;
    size_t before = rip->count;

    rip_add_route(rip, &rip->router->config.addressing.ip);
    rip->has_changes |= rip->count > before;
    rip_follow_directory(rip);
}

static usec_t draw_between(struct router *router, usec_t least, usec_t most)
{
    return least + (usec_t)random_below(&router->random, (uint64_t)(most - least + 1));
}

/* After a triggered update the next waits for 1 to 5 of every 30 seconds (3.10.1). */
static void send_triggered_update(struct rip *rip)
{
    struct router *router = rip->router;
    usec_t update = router->config.settings.update;
    bool has_sent = false;

    rip->has_changes = false;
    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor->routing)
            has_sent |= rip_send_routes(rip, neighbor, true);
    if (has_sent)
        timer_set(&router->timers, &rip->damping,
                  router->now + draw_between(router, update / 30, update / 6));
}

static void settle(void *state)
{
    struct rip *rip = state;

    rip->has_changes |= rip->table.to_choose.count > 0;
    dv_settle(&rip->table);
    NEIGHBOR_FOREACH (neighbor, rip->router)
        if (neighbor->routing && rip->links[neighbor->port].owes_table)
            rip_send_routes(rip, neighbor, false);
    if (rip->has_changes && !timer_is_set(&rip->damping))
        send_triggered_update(rip);
}

/* The whole table at every `update`, give or take a sixth, lest routers fall into step (3.8). */
static void send_regular_update(void *state)
{
    struct rip *rip = state;
    struct router *router = rip->router;
    usec_t update = router->config.settings.update;

    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor->routing)
            rip->links[neighbor->port].owes_table = true;
    timer_set(&router->timers, &rip->update,
              router->now + draw_between(router, update - update / 6, update + update / 6));
}

static bool is_deferring(void *state)
{
    return ((struct rip *)state)->has_changes;
}

static void hurry(void *state)
{
    struct rip *rip = state;

    timer_cancel(&rip->router->timers, &rip->damping);
}

/* A route that is about to time out has not been heard of for long, as after a pause. */
static bool is_fading(const struct rip *rip, const struct rip_link *link)
{
    const struct settings *settings = &rip->router->config.settings;
    usec_t stale = rip->router->now - settings->expiry + (settings->expiry - settings->update) / 4;

    for (size_t route = 0; route < rip->count; route++)
        if (link->by_route[route].heard < RIP_INFINITY && link->by_route[route].heard_at < stale)
            return true;
    return false;
}

static const char *busy(void *state)
{
    const struct rip *rip = state;

    NEIGHBOR_FOREACH (neighbor, rip->router) {
        if (!neighbor->routing)
            continue;
        if (rip->router->now < rip->links[neighbor->port].news_arrives_by)
            return "sending";
        if (is_fading(rip, &rip->links[neighbor->port]))
            return "holding a route that is about to time out";
    }
    return NULL;
}

static bool sum_up(void *state, const struct neighbor *neighbor, uint64_t *told, uint64_t *heard)
{
    const struct rip *rip = state;
    const struct rip_metrics *metrics = rip->links[neighbor->port].by_route;

    *told = *heard = 0;
    for (size_t route = 0; route < rip->count; route++) {
        *told += rip_entry_sum(&rip->routes[route].prefix, metrics[route].told);
        *heard += rip_entry_sum(&rip->routes[route].prefix, metrics[route].heard);
    }
    *told &= SUM_MASK;
    *heard &= SUM_MASK;
    return true;
}

static void number_news(void *state, const struct neighbor *neighbor, uint64_t *sent,
                        uint64_t *heard)
{
    const struct rip_link *link = &((struct rip *)state)->links[neighbor->port];

    *sent = link->news_sent;
    *heard = link->news_heard;
}

static void start(void *state)
{
    struct rip *rip = state;

    rip->router = rip->table.router;
    rip->update = (struct timer){.fire = send_regular_update, .owner = rip};
    rip->timeout = (struct timer){.fire = rip_time_out, .owner = rip};
    rip->damping = (struct timer){.fire = settle, .owner = rip};
    dv_begin(&rip->table);
    follow_config(rip);
    origins_replay(rip->router, rip);
    send_regular_update(rip);
}

static void stop(void *state)
{
    struct rip *rip = state;

    dv_end(&rip->table);
    prefix_table_free(&rip->index);
    free(rip->routes);
    free(rip->links);
}

_Static_assert(offsetof(struct rip, table) == 0, "dv's requests take our state for their own");

const struct protocol ripv2_protocol = {
    .feature = {.size = sizeof(struct rip),
                .start = start,
                .stop = stop,
                .neighbor_up = neighbor_came_up,
                .neighbor_down = neighbor_went_down,
                .reconfigured = follow_config,
                .settle = settle,
                .busy = busy,
                .mark_names = rip_mark_names,
                .ip_packet = rip_receive,
                .requests = dv_requests},
    .origin_changed = origin_changed,
    .is_deferring = is_deferring,
    .hurry = hurry,
    .sum_up = sum_up,
    .number_news = number_news,
};
