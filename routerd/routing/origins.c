#include "routerd/routing/origins.h"

bool origins_may_tell_prefix(const struct router *router, node_t destination, uint32_t area)
{
    const struct addressing *addressing = &router->config.addressing;
    struct prefix prefix;
    struct error ignored;

    if (!addressing->block_count ||
        !prefix_parse(router_name_of(router, destination), &prefix, &ignored))
        return true;
    const struct area_block *block = addressing_block_around(addressing, &prefix);
    return !block || block->area == area;
}

bool config_part_follow(const struct router *router, const char *key, json_t **known)
{
    json_t *value = json_object_get(router->config.json, key);

    if (value == *known || json_equal(value, *known))
        return false;
    json_decref(*known);
    *known = json_incref(value);
    return true;
}

void origins_replay(const struct router *router, void *state)
{
    for (node_t node = 0; router->fib->own.count && node < router->names.count; node++)
        if (fib_is_own(router->fib, node))
            router->protocol->origin_changed(state, node);
}

static void set_ownership(struct router *router, node_t destination, enum ownership ownership)
{
    if (fib_own(router, destination, ownership) && router->protocol->origin_changed)
        router->protocol->origin_changed(feature_state(router, FEATURE_ROUTING), destination);
}

static void originate(struct router *router, const struct prefix *prefix, enum ownership ownership,
                      struct node_set *done)
{
    struct prefix_text name = prefix_text(prefix);
    node_t destination = names_add(&router->names, name.text, strlen(name.text));

    if (destination == NO_NODE)
        report_complaint(router, "cannot announce %s: it knows %d prefixes, which is the limit",
                         name.text, PREFIX_NAMES_MAX);
    if (destination == NO_NODE || destination == SELF || node_set_has(done, destination))
        return;
    node_set_add(done, destination);
    set_ownership(router, destination, ownership);
}

/* A border that is cut off from an area must not draw its packets (RFC 2328, 12.4.3). */
static bool reaches_into(const struct router *router, const struct area_block *block)
{
    NEIGHBOR_FOREACH (neighbor, router)
        if (neighbor_is_up(neighbor) && neighbor->config.area == block->area)
            return true;
    return prefix_covers(&block->prefix, &router->config.addressing.ip);
}

static void follow_config(void *state)
{
    struct router *router = state;
    const struct addressing *addressing = &router->config.addressing;
    AUTO(node_set) done = {0};

    for (size_t i = 0; i < addressing->prefix_count; i++)
        originate(router, &addressing->prefixes[i], OWN_DELIVERED, &done);
    if (config_announces_ip(&router->config))
        originate(router, &addressing->ip, OWN_DELIVERED, &done);
    for (size_t i = 0; i < addressing->block_count; i++)
        if (reaches_into(router, &addressing->blocks[i]))
            originate(router, &addressing->blocks[i].prefix, OWN_DISCARDED, &done);
    for (node_t node = 0; router->fib->own.count > done.count; node++)
        if (!node_set_has(&done, node))
            set_ownership(router, node, NOT_OWN);
}

static void follow_neighbor(void *state, struct neighbor *neighbor)
{
    if (neighbor->router->config.addressing.block_count)
        follow_config(state);
}

const struct feature origins_feature = {.start = follow_config,
                                        .neighbor_up = follow_neighbor,
                                        .neighbor_down = follow_neighbor,
                                        .reconfigured = follow_config};
