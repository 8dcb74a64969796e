/* Dijkstra's algorithm over a link-state database. A link counts only if both its ends report it.
 * Prefixes are leaves, which hang on the nearest of the routers that announce them. */
#pragma once

#include "common/base/heap.h"
#include "routerd/routing/ls/lsdb.h"

struct spf {
    const struct lsdb *database;
    size_t node_count;
    cost_t *cost; /* by node */

    /* By node, `words` words each: the ports that begin its shortest paths. */
    uint64_t *first_hops;
    size_t words;

    struct heap candidates;
};

/* With a `port_count` of 0, only costs are found. */
void spf_begin(struct spf *spf, const struct lsdb *database, size_t node_count, size_t port_count);

/* Starts from `root`, along the links of its LSA. */
void spf_start_at(struct spf *spf, node_t root);

/* Starts from `root` along one link; call it for each. These need not be in root's LSA yet. */
void spf_start_along(struct spf *spf, node_t root, struct lsa_link link, size_t port);

void spf_run(struct spf *spf);
void spf_end(struct spf *spf);

/* `lsa` may be NULL. */
bool spf_reports_link(const struct lsa *lsa, node_t to);
