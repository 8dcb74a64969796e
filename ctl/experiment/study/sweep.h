/* Failing each link or router of a running lab in turn, and ranking them by the harm done. */
#pragma once

#include "ctl/load/link_loads.h"

struct sweep_plan {
    bool of_links;
    usec_t timeout;
    const struct demands *demands; /* may be NULL */
};

/* Gives {"cases": [...], "skipped": [...]}, the worst first. A case is a trial's row with "failed",
 * "pairs_lost" and "added_cost"; with demands also "max_utilization", "fullest", "overload_mbit"
 * and "lost_mbit". The lab ends as it began, also after an interrupt. */
bool lab_sweep(struct lab *lab, const struct sweep_plan *plan, json_t **result,
               struct failure *failure);
