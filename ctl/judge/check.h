/* Judging the live tables against the links as they now stand, one destination at a time. */
#pragma once

#include "ctl/judge/cause.h"

/* Past this many in a list, faults are only counted. */
enum { FAULTS_LISTED_MAX = 100000, CONTESTS_LISTED_MAX = 1000 };

enum fault_kind {
    FAULT_LOOP,
    /* Dead ends */
    FAULT_NO_ROUTE,
    FAULT_DISCARDED, /* by a shorter prefix */
    FAULT_NEXT_HOP_LOST,
    FAULT_UNREACHABLE, /* a route where there is no path */
    FAULT_NO_ADJACENCY,
    FAULT_NOT_SEEN,
    FAULT_LOSES_PACKETS,

    FAULT_SUBOPTIMAL,
    FAULT_OUT_OF_REACH, /* there is a path, but none allowed. The check still passes. */
};

/* How an external router's fault came to light. */
enum evidence { IN_OWN_TABLE, SEEN_AT_WITNESS, PINGED_FROM_WITNESS };

struct fault {
    enum fault_kind kind;
    node_t destination;
    node_t router;
    enum evidence evidence;
    node_t witness;
    node_t *nodes; /* the routers of a loop, or the next hops at fault */
    size_t node_count;
    cost_t cost, least_cost, actual_cost; /* believed, the best allowed, and paid */
    bool is_fixed;
    struct cause cause;
};

struct faults {
    struct fault *all;
    size_t listed, capacity;
    size_t count;
};

/* What packets really pay, over the least cost, for the pairs between which they arrive. */
struct stretch {
    size_t pairs;
    size_t stretched;
    double sum;
    double most;
    node_t worst_router, worst_destination;
};

struct findings {
    struct snapshot snapshot; /* that was judged */
    struct faults loops, dead_ends, suboptimal, out_of_reach;
    size_t routers;
    size_t routes;
    size_t routes_protected; /* by a second next hop or a backup */
    double cost_sum;
    size_t mismatches; /* that break a link; the snapshot lists them */
    size_t parts;      /* into which the running routers fall */

    /* What can rule out a least-cost path here: "areas", "policy", "infinity", "hop_limit" or NULL.
     */
    const char *limit;
    struct stretch stretch;

    /* Pairs whose packets meet a faulty route on their way, and how many routers send them. */
    size_t pairs_affected;
    size_t routers_affected;
    size_t pairs_undelivered;

    size_t pings; /* sent through external routers */

    size_t prefixes;          /* that are announced */
    size_t unjudged_prefixes; /* that no config announces, but a daemon might */
    json_t *drawn;            /* as origins_describe_contest gives them. No fault. */
    size_t drawn_count;
};

/* Free the findings whatever the result. */
bool lab_check(struct lab *lab, struct findings *findings, struct error *error);
void findings_free(struct findings *findings);

/* Counts the fault, and keeps a copy unless its list is full; else returns NULL. */
struct fault *findings_add(struct findings *findings, const struct fault *fault);

static inline bool findings_valid(const struct findings *findings)
{
    return findings->loops.count == 0 && findings->dead_ends.count == 0;
}

static inline bool findings_optimal(const struct findings *findings)
{
    return findings_valid(findings) && findings->suboptimal.count == 0 && findings->mismatches == 0;
}
