/* Following the live tables from every router towards one destination, as packets would. */
#pragma once

#include "ctl/lab/model/survey.h"
#include "ctl/lab/observe/tables.h"
#include "ctl/topology/graph.h"

/* A router on the path being followed, and which of its next hops comes next. */
struct walk_step {
    node_t router;
    const struct live_route *route;
    size_t next_hop;
};

/* What a router does with packets for an address. */
struct walk_match {
    node_t prefix; /* its longest; else the default route, or NO_NODE */
    const struct live_route *route;
    bool arrives;
};

enum { COVERS_MAX = 129 };

struct walk {
    const struct survey *survey;
    const struct live_tables *tables;
    const struct graph *graph;
    node_t default_route; /* NO_NODE if no table has one */
    node_t destination;

    /* Towards addresses: the prefixes around them, shortest first, and each node's choice. */
    bool is_by_address;
    node_t covers[COVERS_MAX];
    size_t cover_count;
    struct walk_match *matches;
    bool has_length[2][COVERS_MAX]; /* whether any prefix does, in IPv4 and in IPv6 */

    /* Gets the routers of each loop, in order. */
    void (*found_loop)(void *context, const struct walk_step *steps, size_t count);
    void *context;

    /* By node: what the dearest of its ways really costs; infinity if one does not arrive. */
    cost_t *costs;
    /* By node: how many links the longest of its ways has. */
    uint32_t *hops;
    /* All nodes, each after its next hops unless they form a loop. */
    node_t *order;

    size_t ordered;
    uint8_t *visits;
    struct walk_step *path;
};

/* Set the first three fields and the callback, and zero the rest. */
void walk_begin(struct walk *walk);
void walk_end(struct walk *walk);

/* Only sets the destination, for looking routes up. A prefix stands for those of its addresses
 * that no longer one covers, and a router whose name is not routed for its address. */
void walk_aim(struct walk *walk, node_t destination);
void walk_aim_at_address(struct walk *walk, const struct prefix *address);

/* Whether the destination is a prefix, and no router that is named like one. */
bool walk_is_prefix(const struct walk *walk, node_t destination);

static inline bool walk_arrives(const struct walk *walk, node_t router)
{
    return walk->is_by_address ? walk->matches[router].arrives : router == walk->destination;
}

/* The table of a router outside the lab is unknown, so it is taken to do its `least`. */
void walk_towards(struct walk *walk, node_t destination, const cost_t *least);

/* The route that the router uses for the destination, which may be that of a shorter prefix or its
 * default route; or NULL. */
const struct live_route *walk_route(const struct walk *walk, node_t router);

/* The router's entry for the destination among its fixed routes, or NULL. */
const json_t *walk_fixed_route(const struct walk *walk, node_t router);
