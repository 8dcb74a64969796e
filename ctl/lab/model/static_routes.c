/* Static tables, made once from the topology as it is at the start.
 *
 * A route that the file gives is kept, and priced by following the tables. A router without one
 * gets a least-cost route, unless it has a default route. Links that are down are a last resort: no
 * table changes when they come up. */
#include "ctl/lab/model/prepare.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/config.h"
#include "ctl/topology/graph.h"

static json_t *route_of(const struct topology *topology, node_t router, node_t destination)
{
    const json_t *routes = topology->nodes[router].routes;
    json_t *route = json_object_get(routes, topology_name(topology, destination));

    return route ? route : json_object_get(routes, DEFAULT_ROUTE);
}

static void set_route(struct topology *topology, node_t router, const char *destination,
                      json_t *route)
{
    if (!topology->nodes[router].routes)
        topology->nodes[router].routes = json_object();
    json_object_set_new(topology->nodes[router].routes, destination, route);
}

static json_t *least_cost_route(const struct topology *topology, const struct graph *graph,
                                node_t router, const cost_t *costs)
{
    json_t *route = json_pack("[o]", cost_to_json(costs[router]));

    ARC_FOREACH (arc, graph, router)
        if (cost_add(arc->cost, costs[arc->to]) == costs[router])
            json_array_append_new(route, json_string(topology_name(topology, arc->to)));
    return route;
}

/* COST_INFINITY if the tables do not lead there. */
static cost_t follow(const struct topology *topology, const struct graph *graph, node_t at,
                     node_t destination)
{
    cost_t cost = 0;

    for (size_t hops = 0; at != destination; hops++) {
        const json_t *route = route_of(topology, at, destination);
        const char *via =
            json_string_value(json_is_array(route) ? json_array_get(route, 1) : route);
        const struct arc *arc =
            via ? graph_arc(graph, at, names_find(&topology->names, via)) : NULL;
        if (!arc || hops == graph->node_count)
            return COST_INFINITY;
        cost += arc->cost;
        at = arc->to;
    }
    return cost;
}

static void price_given_routes(struct topology *topology, const struct graph *graph,
                               node_t destination)
{
    for (node_t router = 0; router < topology->names.count; router++) {
        json_t *via =
            json_object_get(topology->nodes[router].routes, topology_name(topology, destination));
        cost_t cost =
            json_is_string(via) ? follow(topology, graph, router, destination) : COST_INFINITY;
        if (cost < COST_INFINITY)
            set_route(topology, router, topology_name(topology, destination),
                      json_pack("[oO]", cost_to_json(cost), via));
    }
}

/* {PREFIX: [NODE...]} */
static json_t *list_origins(const struct topology *topology)
{
    json_t *origins = json_object();

    for (node_t node = 0; node < topology->names.count; node++) {
        for (size_t i = 0; i < json_array_size(topology->nodes[node].prefixes); i++) {
            const char *prefix = item_text(topology->nodes[node].prefixes, i);
            if (!json_object_get(origins, prefix))
                json_object_set_new(origins, prefix, json_array());
            json_array_append_new(json_object_get(origins, prefix), json_integer(node));
        }
    }
    return origins;
}

/* Gives each node that has none in `routes` one to the nearest of these origins, or null. */
static void add_routes_to_nearest(const struct topology *topology, struct graph *graph,
                                  const json_t *origins, json_t *routes)
{
    AUTO_FREE cost_t *costs = allocate(graph->node_count, sizeof *costs);

    for (node_t node = 0; node < graph->node_count; node++)
        costs[node] = COST_INFINITY;
    for (size_t i = 0; i < json_array_size(origins); i++)
        costs[json_integer_value(json_array_get(origins, i))] = 0;
    graph_lower_costs(graph, costs);
    for (node_t node = 0; node < graph->node_count; node++) {
        if (node == json_array_size(routes))
            json_array_append_new(routes, json_null());
        if (json_is_null(json_array_get(routes, node)) && costs[node] &&
            costs[node] < COST_INFINITY)
            json_array_set_new(routes, node, least_cost_route(topology, graph, node, costs));
    }
}

json_t *static_tables_patch(const struct topology *topology, json_t *prefixes)
{
    json_auto_t *all_origins = list_origins(topology);
    json_t *patches = json_array();
    json_t *origins = NULL, *routes = NULL;
    struct graph graph, planned;

    graph_build(&graph, topology, NULL);
    graph_build_planned(&planned, topology);
    for (node_t node = 0; node < graph.node_count; node++)
        json_array_append_new(patches, json_object());
    MEMBER_FOREACH (prefixes, prefix, unused) {
        if (!routes || !json_equal(origins, json_object_get(all_origins, prefix))) {
            origins = json_object_get(all_origins, prefix);
            json_decref(routes);
            routes = json_array();
            add_routes_to_nearest(topology, &graph, origins, routes);
            add_routes_to_nearest(topology, &planned, origins, routes);
        }
        for (node_t node = 0; node < graph.node_count; node++) {
            const json_t *fixed = topology->nodes[node].routes;
            const json_t *old = json_object_get(fixed, prefix);
            json_t *route = json_array_get(routes, node);
            if (old ? json_is_array(old)
                    : !json_is_null(route) && !json_object_get(fixed, DEFAULT_ROUTE))
                json_object_set(json_array_get(patches, node), prefix, route);
        }
    }
    json_decref(routes);
    graph_free(&graph);
    graph_free(&planned);
    return patches;
}

static void fill_in_prefixes(struct topology *topology)
{
    json_auto_t *prefixes = list_origins(topology);
    json_auto_t *patches = static_tables_patch(topology, prefixes);

    for (node_t node = 0; node < topology->names.count; node++)
        MEMBER_FOREACH (json_array_get(patches, node), prefix, route)
            if (!json_object_get(topology->nodes[node].routes, prefix))
                set_route(topology, node, prefix, json_incref(route));
}

/* Frees the graph. */
static void fill_in_routers(struct topology *topology, struct graph *graph)
{
    AUTO_FREE cost_t *costs = allocate(topology->names.count, sizeof *costs);

    for (node_t destination = 0; destination < topology->names.count; destination++) {
        graph_costs_to(graph, destination, costs);
        for (node_t router = 0; router < topology->names.count; router++)
            if (router != destination && costs[router] < COST_INFINITY &&
                !route_of(topology, router, destination))
                set_route(topology, router, topology_name(topology, destination),
                          least_cost_route(topology, graph, router, costs));
        price_given_routes(topology, graph, destination);
    }
    graph_free(graph);
}

void static_tables_fill(struct topology *topology)
{
    bool has_link_down = false;
    struct graph graph;

    for (node_t router = 0; router < topology->names.count; router++) {
        struct topology_node *node = &topology->nodes[router];
        if (!json_object_get(node->extras, "given_routes"))
            topology_set_extra(node, "given_routes",
                               node->routes ? json_deep_copy(node->routes) : json_object());
    }
    graph_build(&graph, topology, NULL);
    fill_in_routers(topology, &graph);
    for (size_t i = 0; i < topology->link_count; i++)
        has_link_down |= topology->links[i].status != LINK_UP;
    if (has_link_down) {
        graph_build_planned(&graph, topology);
        fill_in_routers(topology, &graph);
    }
    fill_in_prefixes(topology);
}

/* A computed route is a list, with its cost first. Those of `ctl route` are not. */
void static_routes_keep_given(struct topology_node *node, const struct config *config)
{
    const json_t *given = json_object_get(config->json, "given_routes");
    bool has_computed = given && traits_of(&config->settings)->is_static;

    json_decref(node->routes);
    node->routes = config->routes ? json_object() : NULL;
    MEMBER_FOREACH (config->routes, destination, route)
        json_object_set_new(node->routes, destination,
                            json_deep_copy(has_computed && json_is_array(route)
                                               ? json_object_get(given, destination)
                                               : route));
    topology_set_extra(node, "given_routes", NULL);
}
