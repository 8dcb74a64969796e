/* Where routers go: at their positions if at least half have one, else where distances on the map
 * best match distances in hops. The same network always gets the same map. */
#pragma once

#include "ctl/picture/scene.h"

/* Sets every router's `at`, and the scene's `follows_positions`, `narrowing` and `unit`. */
void lay_out(struct scene *scene);

/* The second way alone, with links of about length 1. */
void place_by_hops(const struct scene *scene, struct point *places);

/* In ordinary links, on a map of many routers. */
#define ROOM_IN_A_CROWD 0.42

/* Moves routers in one city, or around one hub, just far enough apart to be told from each other.
 */
void spread(struct point *places, size_t count, double room);
