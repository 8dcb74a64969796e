/* What floods cost, from every router's counters before and after. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

struct flood_count {
    json_int_t transmissions;
    json_int_t arrivals;
    json_int_t held;          /* copies that are queued or in flight */
    json_int_t limited;       /* times that a router refused to make copies */
    json_int_t *by_hops_left; /* transmissions, by the links that a copy could still cross */
    size_t hop_capacity;
};

int floods_count(const struct call *call, struct lab *lab, struct flood_count *count);
void floods_free(struct flood_count *count);

/* Waits for the last copies to die out, and adds "transmissions", "transmissions_by_hop" and
 * "flood_limited" to the result. */
int floods_conclude(const struct call *call, struct lab *lab, const struct flood_count *before,
                    json_t *result);

/* Prints a line if the result has those keys. */
void floods_print(const json_t *result);
