/* Costs that lower the highest utilisation of a lab that routes by least cost. */
#pragma once

#include "ctl/load/link_loads.h"
#include "ctl/load/search.h"

/* Sets nothing. `loads` come from the snapshot, and become what the new costs would give. Refuses
 * a lab whose tables would not follow them. `costs` becomes [{"source", "target", "cost", "was"}].
 */
bool tune_costs(const struct snapshot *snapshot, const struct search_options *options,
                struct link_loads *loads, json_t **costs, struct error *error);

/* Sets them as one change. */
bool tuning_apply(struct lab *lab, const json_t *costs, struct error *error);
