/* Shortest-path algorithms, worked step by step as on a blackboard. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/topology/topology.h"

enum method { DIJKSTRA, BELLMAN_FORD, FLOYD_WARSHALL };
extern const char *const method_words[];

struct question {
    int method;         /* enum method */
    const char *router; /* Floyd-Warshall needs none */
    bool towards;       /* costs to the router rather than from it */
    const char *prefer; /* optional, for Dijkstra: R,R... to settle first in a tie */
    bool has_area;      /* otherwise a border router's lowest */
    uint32_t area;
};

/* Both give {"algorithm", "router", "towards", "routers": [NAME...], "steps": [STEP...],
 *            "routes": {NAME: {"cost", "via"}}?, "overruled_by": "policy" or "areas"?}.
 *
 * "routes" is where the search ends: the router's table, or all routes towards it.
 * A STEP of a search is {"step", "settled"?, "tied"?, "costs": {NAME: CELL or null}}, and a CELL is
 * {"cost", "previous", "also"?}. Dijkstra's leaves out the settled routers. "tied" are those that
 * it could as well have settled, and "also" other previous routers at the same cost.
 * A STEP of Floyd-Warshall is {"step", "through", "costs": {FROM: {TO: COST}}}. */
bool explain_topology(const struct topology *topology, const struct question *question,
                      json_t **explanation, struct error *error);

/* Works on the router's own map if it holds one, and else on the lab's links. If some live routes
 * are not those of "routes", it adds them as "differs": {NAME: {"cost", "via"} or null}. Free the
 * explanation whatever the result. */
bool explain_lab(struct lab *lab, const struct question *question, json_t **explanation,
                 struct error *error);
