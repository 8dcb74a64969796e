/* A topology in the native format and in those of other tools. All are made from the same JSON
 * objects, so an attribute that one has, all have. */
#pragma once

#include "ctl/topology/topology.h"

json_t *topology_to_json(const struct topology *topology);

/* The parts of that. The settings leave out a metric that has already gone into the costs. */
json_t *topology_settings_to_json(const struct topology *topology);
json_t *topology_node_to_json(const struct topology *topology, node_t node);
json_t *topology_link_to_json(const struct topology *topology, const struct topology_link *link);

/* The native format with one node or link a line, for people to edit and compare. */
void topology_write_json(const struct topology *topology, struct buffer *out);
