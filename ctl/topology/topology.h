/* A network as `ctl up` runs it: unique names, no self-loops, one link a pair, every cost set. */
#pragma once

#include "common/network/daemons.h"
#include "common/network/link.h"
#include "common/network/names.h"

#include <jansson.h>

struct topology_node {
    char *address; /* NULL: the lab picks one */
    char *host;    /* where ssh reaches its machine; NULL: not given */
    uint32_t as;   /* 0: none */
    int daemon;    /* enum daemon_kind */
    bool external;
    bool has_position;
    double x, y;      /* longitude and latitude where the file has them; y grows upwards */
    json_t *prefixes; /* those that it announces, as prefix_text writes them; or NULL */
    json_t *routes;   /* static routes, {"DESTINATION": "NEIGHBOUR"}, or NULL */
    json_t *extras;   /* more keys of its config, from extra_keys; or NULL */
};

/* What `save` keeps of a router under the node's key "routerd", and NULL. "link_ips" is {NEIGHBOUR:
 * IP}. Nothing here names a file or a program, since a topology may come from a stranger. */
extern const char *const extra_keys[];

struct topology_link {
    node_t source, target;
    struct link_quality forward; /* source to target */
    struct link_quality reverse;
    uint32_t area;
    enum relation relation; /* what the target is to the source */
    enum link_status status;
    double distance; /* the file's `dist`; 0: not given */
};

/* A zeroed topology is empty. nodes[n] belongs to the name with the number n. */
struct topology {
    json_t *settings; /* those that were given; may be NULL */
    struct names names;
    struct topology_node *nodes;
    size_t node_capacity;
    struct topology_link *links;
    size_t link_count;
    size_t link_capacity;
};

void topology_node_free(struct topology_node *node);
/* Takes over the value. NULL removes the key. */
void topology_set_extra(struct topology_node *node, const char *key, json_t *value);
void topology_free(struct topology *topology);

/* Finds the node or adds it. NO_NODE if names_add refuses the name. */
node_t topology_add_node(struct topology *topology, const char *name);

/* With its links. The nodes after it move up by one. */
void topology_remove_node(struct topology *topology, node_t node);

/* Appends a link that costs 1 each way. The pointer holds until the next one is added. */
struct topology_link *topology_add_link(struct topology *topology, node_t source, node_t target);

static inline const char *topology_name(const struct topology *topology, node_t node)
{
    return names_text(&topology->names, node);
}
