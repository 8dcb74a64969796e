/* What a topology needs, beyond being read, before its protocol can run on it. */
#pragma once

#include "ctl/topology/topology.h"

/* Refuses an area with no way to the backbone and a controller that is no router.
 * Picks a controller if none is named, and computes static tables. Remarks go to standard
 * error. Calling it again changes nothing. */
bool routing_prepare(struct topology *topology, struct error *error);

/* The same after one step of building a network, when it may be unfinished. */
bool routing_prepare_step(struct topology *topology, struct error *error);

/* static_routes.c: completes every node's "routes". */
void static_tables_fill(struct topology *topology);

/* By node, a merge patch that brings its static routes to these prefixes, the keys of an object, in
 * line with who announces them now. Routes that were fixed by hand stay. */
json_t *static_tables_patch(const struct topology *topology, json_t *prefixes);
