/* The requests that the core answers, whatever the protocol. */
#include "common/base/json.h"
#include "routerd/control/status.h"
#include "routerd/core/request.h"

#include <inttypes.h>

static void handle_status(void *state, struct request *request)
{
    struct router *router = state;
    struct buffer reply = {0};

    if (member_is_true(request->body, "hurry"))
        router_hurry(router);
    else
        router_settle(router);
    status_write(router, &reply);
    request_reply_text(request, &reply);
}

static void handle_config(void *state, struct request *request)
{
    const struct router *router = state;

    request_reply(request, json_incref(router->config.json));
}

static bool patch_config(const struct router *router, const json_t *patch, struct config *config,
                         struct error *error)
{
    if (!config_patched(&router->config, patch, config, error))
        return false;
    if (daemon_check_change(&router->config, config, error))
        return true;
    config_free(config);
    return false;
}

static void handle_configure(void *state, struct request *request)
{
    struct router *router = state;
    const json_t *patch = json_object_get(request->body, "patch");
    struct config config;
    struct error error;

    if (!json_is_object(patch))
        request_refuse(request, REFUSED_AS_INVALID, "\"patch\" must be an object");
    else if (!patch_config(router, patch, &config, &error))
        request_refuse(request, REFUSED_AS_INVALID, "%s: %s", router->config.name, error.message);
    else if (!router_reconfigure(router, &config, true, &error))
        request_refuse(request, REFUSED_AS_UNABLE, "%s: %s", router->config.name, error.message);
    else
        request_reply(request, json_object());
}

static void complete_table(struct router *router)
{
    router_settle(router);
    if (router->protocol->complete_table && !router->host.looks_change_nothing)
        router->protocol->complete_table(feature_state(router, FEATURE_ROUTING));
}

static void handle_routes(void *state, struct request *request)
{
    struct router *router = state;
    struct buffer reply = {0};

    complete_table(router);
    fib_dump(router, &reply);
    request_reply_text(request, &reply);
}

static json_t *describe_match(const struct router *router, node_t prefix)
{
    const struct route *route = fib_way_out(router->fib, prefix);
    bool discards = !route && !fib_delivers(router->fib, prefix);
    json_t *via = json_array();

    for (size_t i = 0; route && i < route->via_count; i++)
        json_array_append_new(via,
                              json_string(router->neighbors[route_via(route)[i]]->config.name));
    return json_pack("{sssososo*}", "prefix", router_name_of(router, prefix), "cost",
                     cost_to_json(route ? route->cost : 0), "via", via, "discard",
                     discards ? json_true() : NULL);
}

static void handle_lookup(void *state, struct request *request)
{
    struct router *router = state;
    struct prefix address;
    struct error error;

    if (!ip_parse(json_text_or(request->body, "address", ""), &address, &error)) {
        request_refuse(request, REFUSED_AS_INVALID, "%s", error.message);
        return;
    }
    complete_table(router);
    node_t prefix = fib_match(router, &address);
    if (prefix == NO_NODE ||
        !(names_is_prefix(&router->names, prefix) || fib_route(router->fib, prefix)))
        request_refuse(request, REFUSED_BY_NETWORK, "%s has no prefix that covers %s",
                       router->config.name, ip_text(&address).text);
    else
        request_reply(request, describe_match(router, prefix));
}

static json_t *describe_neighbor(const struct neighbor *neighbor)
{
    const struct protocol *protocol = neighbor->router->protocol;
    json_t *row =
        json_pack("{sssossss}", "state", neighbor_state_words[neighbor->state], "cost",
                  cost_to_json(neighbor->cost), "link", link_status_words[neighbor->config.status],
                  "address", address_text(&neighbor->config.address).text);

    json_object_set_new(row, "port", json_integer(neighbor->port));
    for (const char *const *key = link_quality_keys + 1; *key; key++) {
        json_t *value = link_quality_get(&neighbor->config.quality, *key);
        if (value)
            json_object_set_new(row, *key, value);
    }
    if (protocol->adjacency_word)
        json_object_set_new(row, "adjacency",
                            json_string(protocol->adjacency_word(
                                feature_state(neighbor->router, FEATURE_ROUTING), neighbor)));
    if (neighbor->config.area)
        json_object_set_new(row, "area", json_integer(neighbor->config.area));
    if (neighbor->config.external)
        json_object_set_new(row, "external", json_true());
    if (neighbor->mismatch)
        json_object_set_new(row, "problem", json_string(neighbor->mismatch));
    return row;
}

static void handle_neighbors(void *state, struct request *request)
{
    const struct router *router = state;
    json_t *reply = json_object();

    NEIGHBOR_FOREACH (neighbor, router)
        if (!neighbor->retired)
            json_object_set_new(reply, neighbor->config.name, describe_neighbor(neighbor));
    request_reply(request, reply);
}

static size_t count_routes(const struct router *router)
{
    size_t count = 0;

    for (node_t destination = 0; destination < router->names.count; destination++)
        count += fib_route(router->fib, destination) || fib_is_own(router->fib, destination);
    return count;
}

static void handle_counters(void *state, struct request *request)
{
    struct router *router = state;
    struct buffer reply = {0};

    buffer_add_char(&reply, '{');
#define WRITE_COUNTER(name)                                                                        \
    buffer_add_comma(&reply);                                                                      \
    buffer_printf(&reply, "\"%s\":%" PRIu64, #name, router->counters.name);
    CORE_COUNTERS(WRITE_COUNTER)
#undef WRITE_COUNTER
    buffer_printf(&reply, ",\"table_size\":%zu", count_routes(router));
    EACH_WITH (counters, feature, router)
        feature->hooks->counters(feature->state, &reply);
    buffer_add_char(&reply, '}');
    request_reply_text(request, &reply);
}

static const struct request_handler requests[] = {
    {"status", handle_status},       {"config", handle_config},
    {"configure", handle_configure}, {"routes", handle_routes},
    {"lookup", handle_lookup},       {"neighbors", handle_neighbors},
    {"counters", handle_counters},   {0},
};

const struct feature control_feature = {.requests = requests};
