/* Who can reach whom: over the links and routers that work, and by the live tables. */
#pragma once

#include "ctl/judge/snapshot.h"

/* By node: the one before it on a path of the fewest links from `root`, or NO_NODE. An external
 * router is taken to work. The caller frees it. */
node_t *reach_from(const struct lab_model *model, node_t root);

/* How many other running routers this one is connected to. */
bool reach_count(struct lab *lab, node_t router, size_t *count, struct error *error);

/* What packets pay between every two routers, by following the tables over the working links.
 * Unlike the costs in the tables, this also holds for default routes and for stale tables. It is at
 * [destination * routers + source], and infinity if packets can fail to arrive. An external router
 * is taken to do its best. The caller frees it. */
cost_t *reach_costs(struct snapshot *snapshot);
