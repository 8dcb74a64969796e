/* A topology in the native format and in those of other tools. All are made from the same JSON
 * objects, so an attribute that one has, all have. */
#pragma once

#include "ctl/topology/topology.h"

json_t *topology_to_json(const struct topology *topology);

/* The parts of that. The settings leave out a metric that has already gone into the costs. */
json_t *topology_settings_to_json(const struct topology *topology);
json_t *topology_node_to_json(const struct topology *topology, node_t node);
json_t *topology_link_to_json(const struct topology *topology, const struct topology_link *link);

/* The keys that a node of the native format and a router's config have in common. */
void topology_add_node_keys(const struct topology_node *details, json_t *object);

/* The native format with one node or link a line, for people to edit and compare. */
void topology_write_json(const struct topology *topology, struct buffer *out);

/* The same for other tools. Only GraphML can fail: XML cannot hold U+FFFE and U+FFFF. */
void topology_write_csv(const struct topology *topology, struct buffer *out);
void topology_write_dot(const struct topology *topology, struct buffer *out);
bool topology_write_graphml(const struct topology *topology, struct buffer *out,
                            struct error *error);

/* For formats of flat values: a node with "x" and "y" for "pos", and its routes as JSON text. */
json_t *topology_flat_node(const struct topology *topology, node_t node);

/* The settings as a text of KEY=VALUE words; NULL if there are none. */
json_t *topology_flat_settings(const struct topology *topology);
