/* The hooks of centralised routing: those of link state, and the passing on of tables. */
#include "routerd/routing/central/central.h"

static void start(void *state)
{
    struct central *central = state;

    central->ls.compute_centrally = controller_compute;
    link_state_begin(&central->ls);
}

static void stop(void *state)
{
    struct central *central = state;

    link_state_end(&central->ls);
    for (size_t node = 0; node < central->dispatch_capacity; node++)
        free(central->dispatches[node].path);
    free(central->dispatches);
    free(central->pending);
    node_set_free(&central->waiting);
    buffer_free(&central->own_routes);
}

static void neighbor_went_down(void *state, struct neighbor *neighbor)
{
    area_of(neighbor)->needs_new_sequence = true;
    delivery_forget_port(state, neighbor->port);
    link_state_neighbor_down(state, neighbor);
}

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    link_state_neighbor_up(state, neighbor);
    area_of(neighbor)->needs_new_sequence = true;
}

static void follow_config(void *state)
{
    link_state_reconfigured(state);
    /* A port may have gone to another neighbour. */
    delivery_install(state);
}

static enum message_kind compose(void *state, struct neighbor *to, struct buffer *out)
{
    enum message_kind kind = flood_compose(state, to, out);

    return kind == MESSAGE_NONE && delivery_compose(state, to, out) ? MESSAGE_NEWS : kind;
}

static bool has_news(void *state, const struct neighbor *to)
{
    return flood_has_news(state, to) || delivery_is_waiting(state, to);
}

static void mark_names(void *state, struct node_set *used)
{
    struct central *central = state;

    link_state_mark_names(state, used);
    node_set_add_all(used, &central->waiting);
    for (node_t target = 0; target < central->dispatch_capacity; target++) {
        struct dispatch *dispatch = &central->dispatches[target];
        if (!node_set_has(used, target))
            dispatch->path_length = 0;
        for (size_t i = 0; i < dispatch->path_length; i++)
            node_set_add(used, dispatch->path[i]);
    }
}

static void write_counters(void *state, struct buffer *out)
{
    const struct central *central = state;

    buffer_add_count(out, "tables_received", central->tables_received);
}

static const struct message_handler messages[] = {
    {"lsas", flood_receive}, {"table", delivery_receive}, {0}};

const struct protocol central_protocol = {
    .feature = {.size = sizeof(struct central),
                .start = start,
                .stop = stop,
                .neighbor_up = neighbor_came_up,
                .neighbor_down = neighbor_went_down,
                .reconfigured = follow_config,
                .settle = link_state_settle,
                .busy = link_state_busy,
                .counters = write_counters,
                .mark_names = mark_names,
                .requests = link_state_requests,
                .messages = messages},
    .compose = compose,
    .has_news = has_news,
    .origin_changed = link_state_origin_changed,
    .is_deferring = link_state_is_deferring,
    .router_removed = aging_flush_removed,
    .hurry = link_state_hurry,
    .keeps_lost_hops = true,
};
