/* The demands as real packets, counted on every link. They are scaled down until the machine and
 * the fullest link carry them all, so that each packet stands for a fixed part of a demand. */
#pragma once

#include "ctl/load/link_loads.h"

struct measurement {
    double *mbit;  /* by lane, scaled up again; to be freed */
    double lost;   /* likewise */
    double scale;  /* the rate that was sent, as a share of the demands */
    double chance; /* the greatest standard deviation that a measured utilisation may have */
    uint64_t sent, received;
};

/* `loads` come from the snapshot, and set the scale. */
bool lab_measure(struct lab *lab, const struct snapshot *snapshot, const struct link_loads *loads,
                 usec_t duration, struct measurement *measurement, struct error *error);
