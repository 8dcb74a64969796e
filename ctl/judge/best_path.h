/* What a lab's way of routing promises for one destination: the best path that it allows from each
 * router. That is the least-cost path, unless `infinity`, areas or policy rule it out. */
#pragma once

#include "ctl/judge/origins.h"

struct best_paths;

/* Rules that can bar the least-cost path. */
struct path_rules {
    const char *name;
    void *(*begin)(const struct best_paths *best); /* these two are optional */
    void (*end)(void *state);
    /* Fills `allowed`. Paths end at the nodes whose `least` is 0. */
    void (*aim)(struct best_paths *best);
    bool (*allows_hop)(const struct best_paths *best, node_t router, const struct arc *arc);
};
extern const struct path_rules area_rules, policy_rules;

/* "areas" or "policy" if a router may know of a cheaper path than the one that it takes; or NULL.
 */
const char *rule_before_cost(const struct topology *topology, const struct settings *settings);

struct best_paths {
    const struct snapshot *snapshot;
    const struct topology *topology;
    struct settings settings;
    struct graph graph;
    node_t *part; /* by node: the first that it has a path to; NO_NODE if it does not run */
    struct announcements announcements;
    const struct path_rules *rules; /* NULL: none */
    void *state;

    /* Optional: ways to the next destination that exist. Where they are the best, the search for
     * better ones ends after one look at each link. */
    const struct way *known;

    node_t destination;
    struct prefix prefix; /* none, unless that is one */
    bool is_default;      /* the way out of a stub area */
    bool is_aggregate;    /* that, or an area's block: it only leads to other routes */
    cost_t *least;        /* by node, whatever the rules */
    cost_t *allowed;      /* by node: the cost that its route should have */
};

/* As planned, every router runs and every link works. */
enum network_state { AS_IT_STANDS, AS_PLANNED };

/* It adds the destinations that no table has to the snapshot's names. */
void best_paths_begin(struct best_paths *best, struct snapshot *snapshot, enum network_state state);
void best_paths_end(struct best_paths *best);

/* At any of the snapshot's names. False if no router is or announces it. */
bool best_paths_aim(struct best_paths *best, node_t destination);

/* Whether the router may advertise the destination in this area, and take it from this origin. */
bool best_paths_may_tell(const struct best_paths *best, node_t router, uint32_t area);
bool best_paths_may_take(const struct best_paths *best, node_t router, node_t origin);

/* Whether the arc begins one of the router's best paths. */
bool best_paths_allows_hop(const struct best_paths *best, node_t router, const struct arc *arc);

/* The next hop of one of them; NO_NODE if it ends here, or there is none. */
node_t best_paths_next(const struct best_paths *best, node_t router);

/* That of a least-cost path, for a router that has one and is not its end. */
node_t best_paths_least_next(const struct best_paths *best, node_t router);

/* "areas", "policy", "infinity", or NULL. */
const char *best_paths_limit(const struct best_paths *best);
