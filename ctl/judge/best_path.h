/* What a lab's way of routing promises for one destination: the best path that it allows from each
 * router. That is the least-cost path, unless `infinity`, areas or policy rule it out. */
#pragma once

#include "common/network/config.h"
#include "ctl/topology/graph.h"

struct best_paths;

/* Rules that can bar the least-cost path. */
struct path_rules {
    const char *name;
    void *(*begin)(const struct best_paths *best);
    void (*end)(void *state);
    /* Fills `allowed`. Paths end at the nodes whose `least` is 0. */
    void (*aim)(void *state, struct best_paths *best, node_t destination);
    bool (*allows_hop)(const void *state, node_t router, const struct arc *arc);
};
extern const struct path_rules area_rules, block_rules, policy_rules;

/* For `destination`: the way out of a stub area. */
#define TO_DEFAULT_ROUTE (NO_NODE - 1)

struct best_paths {
    const struct topology *topology;
    struct settings settings;
    struct graph graph;
    const struct path_rules *rules; /* NULL: none */
    void *state;
    cost_t *least;   /* by node, whatever the rules */
    cost_t *allowed; /* by node: the cost that its route should have */

    /* Only when aimed at a prefix */
    struct prefix prefix;
    const struct config *configs;
    size_t config_count;
};

/* The topology must outlive them. */
void best_paths_begin(struct best_paths *best, const struct topology *topology,
                      const bool *present);
void best_paths_end(struct best_paths *best);

/* The destination need not be a node. */
void best_paths_aim(struct best_paths *best, node_t destination);

/* Set `least` to 0 at the prefix's origins and to infinity elsewhere first. `configs` are those of
 * the first nodes. */
void best_paths_aim_at_prefix(struct best_paths *best, const struct prefix *prefix,
                              const struct config *configs, size_t config_count);

/* Whether the router may advertise the destination in this area, and take it from this origin. */
bool best_paths_may_tell(const struct best_paths *best, node_t router, uint32_t area);
bool best_paths_may_take(const struct best_paths *best, node_t router, node_t origin);

/* Whether the arc begins one of the router's best paths. */
bool best_paths_allows_hop(const struct best_paths *best, node_t router, const struct arc *arc);

/* "areas", "policy", "infinity", or NULL. */
const char *best_paths_limit(const struct best_paths *best);
