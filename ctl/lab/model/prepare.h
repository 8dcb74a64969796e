/* What a topology needs, beyond being read, before its protocol can run on it. */
#pragma once

#include "common/network/config.h"
#include "ctl/topology/topology.h"

/* Refuses an area with no way to the backbone and a controller that is no router.
 * Picks a controller if none is named, and computes static tables. Remarks go to standard
 * error. Calling it again changes nothing. After one step of building a network, that may still be
 * unfinished. */
bool routing_prepare(struct topology *topology, bool is_step, struct error *error);

/* How many prefixes a table may come to hold. False if that is too many, or one is a router's name.
 */
bool prefixes_count(const struct topology *topology, size_t *count, struct error *error);

/* static_routes.c: completes every node's routes, and notes those that it had as "given_routes". */
void static_tables_fill(struct topology *topology);

/* Takes out what that added to a router of a lab, so that it can be computed afresh. The node has
 * routes of its own afterwards, which may be edited. */
void static_routes_keep_given(struct topology_node *node, const struct config *config);

/* By node, a merge patch that brings its static routes to these prefixes, the keys of an object, in
 * line with who announces them now. Routes that were fixed by hand stay. */
json_t *static_tables_patch(const struct topology *topology, json_t *prefixes);
