/* Judging the live tables against the links as they now stand, one destination at a time. */
#pragma once

#include "ctl/judge/snapshot.h"

/* Past this many of one kind, faults are only counted. */
enum { FAULTS_LISTED_MAX = 100000, CONTESTS_LISTED_MAX = 1000 };

struct faults {
    json_t *list;
    size_t count;
};

/* Takes over the row. */
void faults_add(struct faults *faults, json_t *row);

/* What packets really pay, over the least cost, for the pairs between which they arrive. */
struct stretch {
    size_t pairs;
    size_t stretched;
    double sum;
    double most;
    json_t *worst; /* {"router", "destination"}, or NULL */
};

struct findings {
    struct snapshot snapshot; /* that was judged */
    struct faults loops;      /* {"destination", "routers"} */
    struct faults dead_ends;  /* {"destination", "router", "reason", "via"?} */
    struct faults
        suboptimal; /* {"destination", "router", "cost", "via", "least_cost", "actual_cost"} */
    size_t routers;
    size_t routes;
    size_t routes_protected; /* by a second next hop or a backup */
    double cost_sum;

    /* What can rule out a least-cost path here: "areas", "policy", "infinity", "hop_limit" or NULL.
     */
    const char *limit;
    /* {"destination", "router", "least_cost"}: there is a path, but none allowed. No fault. */
    struct faults out_of_reach;
    struct stretch stretch;

    /* Pairs whose packets meet a faulty route on their way, and how many routers send them. */
    size_t pairs_affected;
    size_t routers_affected;
    size_t pairs_undelivered;
    json_t *liars; /* names */

    /* {"router", "seen"} for each that could not be asked. Its faults have "seen_at", a router in
     * whose table they show, or "pinged_from". */
    json_t *external;
    size_t pings; /* sent through those */
    json_t *leakers;

    size_t prefixes;          /* that are announced */
    size_t unjudged_prefixes; /* that no config announces, but a daemon might */
    struct faults drawn;      /* as origins_describe_contest gives them. No fault. */
};

/* Free the findings whatever the status. */
int lab_check(struct lab *lab, struct findings *findings, struct error *error);
void findings_free(struct findings *findings);

static inline bool findings_valid(const struct findings *findings)
{
    return findings->loops.count == 0 && findings->dead_ends.count == 0;
}

static inline bool findings_optimal(const struct findings *findings)
{
    return findings_valid(findings) && findings->suboptimal.count == 0;
}
