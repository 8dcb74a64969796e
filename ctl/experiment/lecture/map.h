/* The map of a small network, as a matrix of costs, for algorithms that are worked by hand. */
#pragma once

#include "common/network/settings.h"
#include "ctl/topology/topology.h"

/* The routers are in the order in which people list them. A zeroed map is empty. */
struct map {
    struct names names;
    cost_t *costs; /* by source, then target; COST_INFINITY without a link */
    struct settings settings;
    const char *overruled_by; /* "policy" or "areas" if that comes before cost; or NULL */
};

/* Each fails if there are over `most` routers. A `database` is a router's "lsdb" reply, and
 * leaves the settings to the caller. */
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
