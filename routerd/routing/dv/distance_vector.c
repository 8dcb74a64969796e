/* The hooks of distance-vector routing. */
#include "routerd/routing/dv/distance_vector.h"

#include "routerd/routing/origins.h"

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    struct distance_vector *dv = state;

    dv_add_column(dv, neighbor);
    struct column *column = neighbor->routing;
    if (settings_route_names(&dv->router->config.settings))
        column->offers[neighbor->node].cost = 0;
    node_set_add(&dv->to_choose, neighbor->node);
    dv_add_advertised(dv, &column->to_send);
}

static void follow_config(void *state)
{
    struct distance_vector *dv = state;
    bool retells = lies_follow(dv->router, &dv->lies);

    retells |= config_part_follow(dv->router, "blocks", &dv->blocks);
    dv_grow(dv);
    dv_follow_link_costs(dv);
    COLUMN_FOREACH (column, neighbor, dv)
        for (node_t node = 0; retells && node < dv->router->names.count; node++)
            node_set_add(&column->to_send, node);
}

static const char *busy(void *state)
{
    const struct distance_vector *dv = state;

    if (dv->router->config.settings.stepped || startup_is_under_way(dv->router))
        return NULL;
    if (dv->held_down)
        return "waiting for its neighbours to confirm a lost route";
    COLUMN_FOREACH (column, neighbor, dv) {
        if (column->to_send.count)
            return "holding changes for its next periodic update";
        if (column->overdue.count)
            return "missing an update, so that routes have expired";
    }
    return dv_awaits_update(dv) ? "waiting for an update that replaces a lost route" : NULL;
}

static void start(void *state)
{
    struct distance_vector *dv = state;
    struct router *router = dv->router;

    dv_begin(dv);
    follow_config(dv);
    origins_replay(router, dv);
    if (!router->config.settings.stepped)
        dv_start_timers(dv);
}

static void stop(void *state)
{
    struct distance_vector *dv = state;

    json_decref(dv->lies);
    json_decref(dv->blocks);
    dv_end(dv);
}

static const struct message_handler messages[] = {{"vector", dv_receive}, {0}};

const struct protocol distance_vector_protocol = {
    .feature = {.size = sizeof(struct distance_vector),
                .start = start,
                .stop = stop,
                .neighbor_up = neighbor_came_up,
                .neighbor_down = dv_remove_column,
                .reconfigured = follow_config,
                .settle = dv_settle,
                .busy = busy,
                .mark_names = dv_mark_names,
                .requests = dv_requests,
                .messages = messages},
    .compose = dv_compose,
    .origin_changed = dv_origin_changed,
    .repeat = dv_repeat,
    .has_news = dv_has_news,
    .startup = &turns_startup,
};
