/* The three algorithms in their plainest form. explain.h describes what they give. */
#pragma once

#include "ctl/experiment/lecture/map.h"

struct search {
    const struct map *map; /* with every link turned round if `towards` */
    node_t source;
    bool towards;
    bool has_one_next_hop; /* as with ecmp=off, so that a tie goes by the next hop's name */
    const node_t *preferred;
    size_t preferred_count;
};

/* Each adds "steps" to the explanation, and the first two "routes". */
void work_dijkstra(const struct search *search, json_t *explanation);
void work_bellman_ford(const struct search *search, json_t *explanation);

/* Overwrites the map's costs. */
void work_floyd_warshall(struct map *map, json_t *explanation);
