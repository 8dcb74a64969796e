/* The search for costs that lower the highest utilisation, on every core. */
#pragma once

#include "common/base/units.h"
#include "ctl/load/anneal.h"

struct search_options {
    usec_t duration; /* at most; it ends sooner when it has long found nothing better */
    uint64_t seed;
    bool is_repeatable; /* time is counted in work done, so that a busy machine changes nothing */
};

/* `best` comes with the graph's costs and their peak, and is never made worse. An interrupt ends
 * the search early. */
void search_costs(const struct problem *problem, const struct search_options *options,
                  struct candidate *best);
