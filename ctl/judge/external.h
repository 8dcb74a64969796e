/* Judging external routers, whose tables ctl cannot read. What they advertise shows in the tables
 * of the others, and how they forward shows when real packets are sent through them. */
#pragma once

#include "ctl/judge/check.h"

struct externals {
    struct error *error;
    struct lab *lab;
    struct findings *findings;
    const struct best_paths *best; /* these two are aimed at the destination in hand */
    const struct walk *walk;
    bool has_failed;

    bool are_present;         /* if not, the rest is unset */
    bool has_strangers;       /* external routers whose links the lab does not know */
    size_t *vanished;         /* by node: pings that entered there and were not heard of again */
    struct findings doubtful; /* losses that may be another's fault */
    bool has_lossy_links;
    usec_t longest_round_trip;
};

/* Marks those that were seen as running, and takes the links on which they have no adjacency out of
 * the findings' snapshot. Set the first five fields first. */
void externals_begin(struct externals *externals);

/* Whether the destination may lie beyond an external router, on links that we do not know. */
static inline bool externals_may_hide(const struct externals *externals, const struct walk *walk)
{
    return externals->has_strangers && walk->destination >= walk->graph->node_count &&
           walk->destination != walk->default_route && !walk->is_by_address;
}

/* A fault of an external router that a witness shows. */
static inline struct fault external_fault(enum fault_kind kind, node_t router, node_t destination,
                                          enum evidence evidence, node_t witness)
{
    return (struct fault){.kind = kind,
                          .destination = destination,
                          .router = router,
                          .evidence = evidence,
                          .witness = witness,
                          .cause = {.kind = CAUSE_EXTERNAL, .router = router}};
}

/* Call it when the routes to a destination have been judged, with the lengths that the lists of
 * faults had before. Moves the faults that an external router caused to its name. */
void externals_take_blame(const struct externals *externals, const bool *is_faulty,
                          size_t first_dead_end, size_t first_suboptimal);

/* Pings the destination from each router that hands its packets to an external router. */
void externals_probe(struct externals *externals);

/* False if a router could not be asked. */
bool externals_end(struct externals *externals);
