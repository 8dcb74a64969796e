#include "ctl/experiment/lecture/map.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/config.h"
#include "ctl/judge/best_path.h"
#include "ctl/topology/graph.h"

/* Makes a map of its routers without links. */
static bool lay_out(struct map *map, size_t most, struct error *error)
{
    size_t count = map->names.count;

    if (count > most)
        return fail(error, "%zu routers make too large a table; the limit is %zu", count, most);
    names_sort(&map->names);
    map->costs = allocate(count * count, sizeof *map->costs);
    for (size_t i = 0; i < count * count; i++)
        map->costs[i] = COST_INFINITY;
    return true;
}

bool map_from_topology(struct map *map, const struct topology *topology, const bool *present,
                       size_t most, struct error *error)
{
    AUTO(graph) graph = {0};

    for (node_t node = 0; node < topology->names.count; node++)
        if (!present || present[node])
            names_add_text(&map->names, topology_name(topology, node));
    if (!lay_out(map, most, error) || !settings_resolve(topology->settings, &map->settings, error))
        return false;
    map->overruled_by = rule_before_cost(topology, &map->settings);
    graph_build(&graph, topology, present);
    if (settings_count_hops(&map->settings))
        graph_count_hops(&graph);
    for (node_t node = 0; node < graph.node_count; node++)
        ARC_FOREACH (arc, &graph, node)
            *map_link(map, names_find(&map->names, topology_name(topology, node)),
                      names_find(&map->names, topology_name(topology, arc->to))) = arc->cost;
    return true;
}

/* By origin, the links that its LSA in the area reports. */
static json_t *links_in_area(json_t *database, uint32_t area)
{
    json_t *reports = json_object();

    MEMBER_FOREACH (database, key, lsa)
        if (member_count(lsa, "area") == area && !json_object_get(lsa, "flushed"))
            json_object_set(reports, json_text_or(lsa, "router", key),
                            json_object_get(lsa, "links"));
    return reports;
}

bool map_from_database(struct map *map, json_t *database, uint32_t area, size_t most,
                       struct error *error)
{
    json_auto_t *reports = links_in_area(database, area);

    MEMBER_FOREACH (database, origin, links)
        if (json_object_get(links, "summaries") ||
            strcmp(json_text_or(links, "type", ""), "summary") == 0)
            map->overruled_by = "areas";
    MEMBER_FOREACH (reports, origin, links)
        names_add_text(&map->names, origin);
    bool fits = lay_out(map, most, error);
    for (node_t from = 0; fits && from < map->names.count; from++) {
        const char *near = names_text(&map->names, from);
        for (node_t to = 0; to < map->names.count; to++) {
            const char *far = names_text(&map->names, to);
            /* As in the router, a link counts only if both its ends report it. */
            if (json_object_get(json_object_get(reports, far), near))
                config_cost(json_object_get(json_object_get(reports, near), far),
                            map_link(map, from, to));
        }
    }
    return fits && (map->names.count || fail(error, "the router holds no LSA of area %u", area));
}

void map_reverse(struct map *map)
{
    for (node_t from = 0; from < map->names.count; from++) {
        for (node_t to = 0; to < from; to++) {
            cost_t forward = *map_link(map, from, to);
            *map_link(map, from, to) = *map_link(map, to, from);
            *map_link(map, to, from) = forward;
        }
    }
}

void map_free(struct map *map)
{
    names_free(&map->names);
    free(map->costs);
}
