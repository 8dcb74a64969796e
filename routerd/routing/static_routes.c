/* Fixed routes: the config's "routes", pinned over whatever the protocol finds. They are the whole
 * of static routing. They are not advertised, and they stay when their next hop is lost. */
#include "common/base/memory.h"
#include "routerd/link/neighbor_table.h"
#include "routerd/routing/protocol.h"

static void pin(struct router *router, node_t destination, const json_t *route)
{
    size_t count = json_is_array(route) ? json_array_size(route) - 1 : json_is_string(route);
    AUTO_FREE port_t *via = allocate(count, sizeof *via);
    cost_t cost = COST_INFINITY;

    config_cost(json_array_get(route, 0), &cost);
    for (size_t i = 0; i < count; i++) {
        const json_t *hop = json_is_array(route) ? json_array_get(route, i + 1) : route;
        via[i] =
            neighbor_table_find_node(router, names_find(&router->names, json_string_value(hop)))
                ->port;
    }
    fib_pin(router, destination, cost, via, count);
}

static void follow_config(void *state)
{
    struct router *router = state;
    json_t *routes = router->config.routes;

    for (node_t node = 0; router->fib->pinned.count && node < router->names.count; node++)
        if (!json_object_get(routes, router_name_of(router, node)))
            fib_unpin(router, node);
    MEMBER_FOREACH (routes, name, route) {
        node_t destination = names_add(&router->names, name, strlen(name));
        if (destination != NO_NODE && destination != SELF)
            pin(router, destination, route);
    }
}

const struct feature static_routes_feature = {.start = follow_config,
                                              .reconfigured = follow_config};
