/* Shortest-path algorithms, worked step by step as on a blackboard. A map of a small network is
 * read from a router or a file (map.c), an algorithm describes its steps in JSON (steps.c), and
 * that is printed as it is or as tables (print.c). */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/topology/topology.h"

/* The routers are in the order in which people list them. A zeroed map is empty. */
struct map {
    struct names names;
    cost_t *costs; /* by source, then target; COST_INFINITY without a link */
};

/* Each fails if there are over `most` routers. A `database` is a router's "lsdb" reply. */
bool map_from_topology(struct map *map, const struct topology *topology, const bool *present,
                       size_t most, struct error *error);
bool map_from_database(struct map *map, json_t *database, uint32_t area, size_t most,
                       struct error *error);

/* Turns every link round, so that costs from a router become costs to it. */
void map_reverse(struct map *map);
void map_free(struct map *map);

static inline cost_t *map_link(const struct map *map, node_t from, node_t to)
{
    return &map->costs[from * map->names.count + to];
}

/* [{"step", "settled"?, "costs": {ROUTER: {"cost", "previous"} or null}}...]. Dijkstra's leaves
 * out the routers that are settled. */
json_t *steps_of_dijkstra(const struct map *map, node_t source);
json_t *steps_of_bellman_ford(const struct map *map, node_t source);

/* [{"step", "through", "costs": {FROM: {TO: COST}}}...]. Overwrites the map's costs. */
json_t *steps_of_floyd_warshall(struct map *map);

void print_search_steps(const struct map *map, node_t source, const json_t *steps);
void print_matrix_steps(const struct map *map, const json_t *steps);
