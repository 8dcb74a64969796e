/* Costs that lower the highest utilisation of a lab that routes by least cost. */
#pragma once

#include "ctl/load/link_loads.h"
#include "ctl/load/search.h"

struct new_cost {
    size_t lane;
    cost_t was, cost;
};

struct tuning {
    struct new_cost *costs; /* to be freed */
    size_t count;
};

/* Sets nothing. `loads` come from the snapshot, and become what the new costs would give. Refuses
 * a lab whose tables would not follow them. */
int tune_costs(const struct snapshot *snapshot, const struct search_options *options,
               struct link_loads *loads, struct tuning *tuning, struct error *error);

/* [{"source", "target", "cost", "was"}] */
json_t *tuning_to_json(const struct tuning *tuning, const struct topology *topology);

/* Sets them as one change. */
int tuning_apply(struct lab *lab, const struct tuning *tuning, const struct topology *topology,
                 struct error *error);
