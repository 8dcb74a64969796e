/* The steps from a draft to a topology, in their order. They are the same for every format. */
#pragma once

#include "ctl/topology/draft.h"

/* Gives every node a name of its own, and moves the nodes' details into the topology. */
bool name_routers(struct draft *draft, struct topology *topology, struct error *error);

/* Leaves one link for each pair of routers that has any. `metric` is an enum metric. */
bool merge_links(struct draft *draft, int metric, struct topology *topology, struct error *error);
bool derive_delays(struct draft *draft, struct topology *topology, struct error *error);
bool apply_metric(struct draft *draft, int metric, struct topology *topology, struct error *error);

bool round_costs(struct draft *draft, struct topology *topology, struct error *error);

/* True of the metrics that are worked out from the file, once. */
bool metric_replaces_costs(int metric);
