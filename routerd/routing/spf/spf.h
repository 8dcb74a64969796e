/* Dijkstra's algorithm over a link-state database. A link counts only if both its ends report it.
 * Prefixes are leaves, which hang on the nearest of the routers that announce them. */
#pragma once

#include "common/base/heap.h"
#include "routerd/forwarding/fib.h"
#include "routerd/routing/spf/lsdb.h"

struct spf {
    const struct lsdb *database;
    size_t node_count;
    cost_t *cost; /* by node */

    /* By node, `hop_bytes` each: a bit for each port that begins one of its shortest paths. */
    uint8_t *first_hops;
    size_t hop_bytes;

    struct heap candidates;
    struct node_set *changed; /* during a repair (repair.h): the nodes that it has reached anew */
};

/* With a `port_count` of 0, only costs are found. */
void spf_begin(struct spf *spf, const struct lsdb *database, size_t node_count, size_t port_count);

/* Starts from `root`, along the links of its LSA. */
void spf_start_at(struct spf *spf, node_t root);

/* Starts from `root` along one link; call it for each. These need not be in root's LSA yet. */
void spf_start_along(struct spf *spf, node_t root, struct lsa_link link, size_t port);

/* Tries one link, or all links, of a node that has been reached. */
void spf_relax(struct spf *spf, node_t from, struct lsa_link link);
void spf_relax_all(struct spf *spf, node_t from);

void spf_run(struct spf *spf);

/* Leaves it zeroed. */
void spf_end(struct spf *spf);

/* Puts the paths to these destinations into the forwarding table, and empties the set. NULL: all.
 */
void spf_install(const struct spf *spf, struct router *router, struct node_set *destinations);

static inline uint8_t *spf_first_hops(const struct spf *spf, node_t node)
{
    return spf->first_hops + node * spf->hop_bytes;
}
