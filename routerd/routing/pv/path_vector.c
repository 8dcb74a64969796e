/* The hooks of path-vector routing. */
#include "routerd/routing/pv/path_vector.h"

#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/routing/origins.h"

static enum relation relation_of(const struct neighbor *neighbor)
{
    return neighbor->peer_as == neighbor->router->config.as ? RELATION_NONE
                                                            : neighbor->config.relation;
}

static void add_all(const struct path_vector *pv, struct node_set *destinations)
{
    bool routes_names = settings_route_names(&pv->router->config.settings);

    for (node_t destination = SELF + 1; destination < pv->router->names.count; destination++)
        if (routes_names || names_is_prefix(&pv->router->names, destination))
            node_set_add(destinations, destination);
}

/* A neighbour's path to itself is understood. */
static void take_path_to_itself(struct path_vector *pv, struct neighbor *neighbor)
{
    struct path *itself = path_create(NULL, 1, 1);

    itself->items[0] = neighbor->peer_as;
    itself->items[1] = neighbor->node;
    pv_take_offer(pv, neighbor, neighbor->node, itself);
}

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    struct peering *peering = allocate(1, sizeof *peering);

    peering->link_cost = neighbor->cost;
    peering->relation = relation_of(neighbor);
    peering->reads_shorthand = shorthand_is_read_by(neighbor);
    neighbor->routing = peering;
    if (settings_route_names(&neighbor->router->config.settings))
        take_path_to_itself(state, neighbor);
    add_all(state, &peering->to_send);
}

static void neighbor_went_down(void *state, struct neighbor *neighbor)
{
    struct path_vector *pv = state;
    struct peering *peering = neighbor->routing;

    for (node_t destination = 0; peering->bytes && destination < pv->offers_capacity; destination++)
        pv_store_offer(pv, neighbor, destination, NULL);
    node_set_free(&peering->to_send);
    node_set_free(&peering->told);
    node_set_free(&peering->looped);
    free(peering);
    neighbor->routing = NULL;
}

static void follow_config(void *state)
{
    struct path_vector *pv = state;
    bool retells = lies_follow(pv->router, &pv->lies);

    retells |= config_part_follow(pv->router, "leak", &pv->leak);
    if (config_part_follow(pv->router, "roas", &pv->roas))
        add_all(pv, &pv->to_decide);
    NEIGHBOR_FOREACH (neighbor, pv->router) {
        struct peering *peering = neighbor->routing;
        if (!peering)
            continue;
        bool has_new_relation = peering->relation != relation_of(neighbor);
        if (retells || has_new_relation)
            add_all(pv, &peering->to_send);
        if (peering->link_cost != neighbor->cost || has_new_relation)
            add_all(pv, &pv->to_decide);
        peering->link_cost = neighbor->cost;
        peering->relation = relation_of(neighbor);
    }
}

static void origin_changed(void *state, node_t prefix)
{
    struct path_vector *pv = state;

    node_set_add(&pv->to_decide, prefix);
    if (fib_is_own(pv->router->fib, prefix))
        node_set_remove(&pv->gone, prefix);
    else if (pv->router->host.launch_rank && !pv->router->config.settings.stepped)
        node_set_add(&pv->gone, prefix);
}

static void start(void *state)
{
    struct path_vector *pv = state;

    pv->patience = (struct timer){.fire = suspects_release, .owner = pv};
    follow_config(pv);
    origins_replay(pv->router, pv);
}

static void stop(void *state)
{
    struct path_vector *pv = state;

    pv_free_rib(pv);
    json_decref(pv->leak);
    json_decref(pv->roas);
    json_decref(pv->lies);
}

static const char *busy(void *state)
{
    const struct path_vector *pv = state;

    return pv->suspects.count ? "holding back a path that looks outdated" : NULL;
}

static void write_counters(void *state, struct buffer *out)
{
    const struct path_vector *pv = state;

    buffer_add_count(out, "paths_refused", pv->paths_refused);
}

static void handle_offers(void *state, struct request *request)
{
    const struct path_vector *pv = state;

    offers_reply(pv->router, pv_account, pv, request);
}

static void describe(const struct router *router, const struct selection *selection,
                     struct buffer *out)
{
    buffer_add_text(out, "{\"cost\":");
    buffer_add_cost(out, selection->cost);
    buffer_add_text(out, ",\"path\":");
    pv_write_routers(router, selection->path, out);
    if (router->config.as || selection->foreign_ases) {
        buffer_add_text(out, ",\"as_path\":");
        pv_write_ases(router, selection->path, out);
    }
    if (selection->foreign_ases)
        buffer_printf(out, ",\"from\":\"%s\"", source_words[selection->source]);
    buffer_add_char(out, '}');
}

static void handle_paths(void *state, struct request *request)
{
    struct path_vector *pv = state;
    struct buffer reply = {0};

    pv_decide(pv);
    buffer_add_char(&reply, '{');
    for (node_t destination = 0; destination < pv->capacity; destination++) {
        if (!pv->selected[destination].path)
            continue;
        buffer_add_comma(&reply);
        buffer_add_quoted(&reply, router_name_of(pv->router, destination));
        buffer_add_char(&reply, ':');
        describe(pv->router, &pv->selected[destination], &reply);
    }
    buffer_add_char(&reply, '}');
    request_reply_text(request, &reply);
}

static const struct request_handler requests[] = {
    {"distances", handle_offers}, {"offers", handle_offers}, {"paths", handle_paths}, {0}};
static const struct message_handler messages[] = {{"paths", pv_receive}, {0}};

const struct protocol path_vector_protocol = {
    .feature = {.size = sizeof(struct path_vector),
                .start = start,
                .stop = stop,
                .neighbor_up = neighbor_came_up,
                .neighbor_down = neighbor_went_down,
                .reconfigured = follow_config,
                .settle = pv_decide,
                .busy = busy,
                .counters = write_counters,
                .mark_names = pv_mark_names,
                .requests = requests,
                .messages = messages},
    .compose = pv_compose,
    .origin_changed = origin_changed,
    .has_news = pv_has_news,
    .startup = &turns_startup,
};
