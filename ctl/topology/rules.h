/* The steps from a draft to a topology, in their order. They are the same for every format. */
#pragma once

#include "ctl/topology/draft.h"

/* Gives every node a name of its own, and moves the nodes' details into the topology. */
bool name_routers(struct draft *draft);

/* Leaves one link for each pair of routers that has any. */
bool merge_links(struct draft *draft);
bool derive_delays(struct draft *draft);
bool apply_metric(struct draft *draft);

bool round_costs(struct draft *draft);

/* True of the metrics that are worked out from the file, once. */
bool metric_replaces_costs(int metric);

/* The names of both ends, as two arguments. */
#define ENDS_OF(draft, link)                                                                       \
    topology_name((draft)->topology, (link)->source),                                              \
        topology_name((draft)->topology, (link)->target)
