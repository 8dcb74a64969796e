/* Judging the live tables against the links as they now stand, one destination at a time. */
#pragma once

#include "ctl/lab/lab.h"

/* Past this many of one kind, faults are only counted. */
enum { FAULTS_LISTED_MAX = 100000 };

struct faults {
    json_t *list;
    size_t count;
};

struct findings {
    struct faults loops;      /* {"destination", "routers"} */
    struct faults dead_ends;  /* {"destination", "router", "reason", "via"?} */
    struct faults suboptimal; /* {"destination", "router", "cost", "via", "least_cost"} */
    size_t routers;
    size_t routes;
    size_t routes_protected; /* by a second next hop or a backup */
    double cost_sum;
};

/* Free the findings whatever the status. */
int lab_check(const struct call *call, struct lab *lab, struct findings *findings);
void findings_free(struct findings *findings);

static inline bool findings_valid(const struct findings *findings)
{
    return findings->loops.count == 0 && findings->dead_ends.count == 0;
}

static inline bool findings_optimal(const struct findings *findings)
{
    return findings_valid(findings) && findings->suboptimal.count == 0;
}
