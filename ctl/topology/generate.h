/* Connected networks of regular and random shapes. */
#pragma once

#include "ctl/topology/topology.h"

struct blueprint {
    const char *shape;
    const char *const *sizes; /* as typed; ends with NULL */
    uint64_t seed;
    struct link_quality quality; /* of every link */
    cost_t highest_cost; /* if above quality.cost, costs are drawn in steps of 1 up to this */
};

/* The same blueprint always gives the same topology. A failure leaves it empty. */
bool topology_generate(const struct blueprint *blueprint, struct topology *topology,
                       struct error *error);
