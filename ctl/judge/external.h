/* Judging external routers, whose tables ctl cannot read. What they advertise shows in the tables
 * of the others, and how they forward shows when real packets are sent through them. */
#pragma once

#include "ctl/judge/best_path.h"
#include "ctl/judge/check.h"
#include "ctl/judge/walk.h"

struct externals {
    struct error *error;
    struct lab *lab;
    struct findings *findings;
    int status;

    /* NULL if the lab has no external router. The rest is then unset. */
    bool *is_external;  /* by node */
    size_t *vanished;   /* by node: pings that entered there and were not heard of again */
    bool has_strangers; /* external routers whose links the lab does not know */
    json_t *doubtful;   /* losses that may be another's fault */
    bool has_lossy_links;
    usec_t longest_round_trip;
};

/* Lists the external routers in the findings, marks those that were seen as running, and takes the
 * links on which they have no adjacency out of the survey. Set the first three fields first. */
void externals_begin(struct externals *externals, struct survey *survey,
                     const struct live_tables *tables);

/* Whether the destination may lie beyond an external router, on links that we do not know. */
bool externals_may_hide(const struct externals *externals, const struct walk *walk);

/* Call it when the routes to a destination have been judged, with the lengths that the lists of
 * faults had before. Moves the faults that an external router caused to its name. */
void externals_take_blame(const struct externals *externals, const struct best_paths *best,
                          const struct walk *walk, const bool *is_faulty, size_t first_dead_end,
                          size_t first_suboptimal);

/* Pings the destination from each router that hands its packets to an external router. */
void externals_probe(struct externals *externals, const struct best_paths *best,
                     const struct walk *walk);

/* Returns an exit status. */
int externals_end(struct externals *externals);
