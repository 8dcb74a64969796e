/* One core's search for better costs, by simulated annealing. */
#pragma once

#include "common/base/random.h"
#include "ctl/load/routing.h"

#include <stdatomic.h>

struct candidate {
    cost_t *costs;  /* by arc */
    double peak;    /* the highest utilisation */
    size_t changes; /* costs that are not the graph's */
};

/* By a lower peak, or the same with fewer changes. */
bool candidate_is_better(const struct candidate *a, const struct candidate *b);
bool peak_is_lower(double a, double b);
void candidate_copy(struct candidate *to, const struct candidate *from, size_t arc_count);
/* To the graph's costs, whose peak is not known. */
void candidate_reset(struct candidate *candidate, const struct problem *problem);

/* Energies are logarithms of a utilisation, so that 0.01 is about 1%. */
struct schedule {
    uint64_t work;    /* as a routing counts it */
    double hot, cold; /* the rises in energy that are readily accepted, first and last */
    double penalty;   /* in energy, for each changed cost */
    int sharpness;    /* at first: the energy is the utilisations' norm with exponent 2^sharpness */
    double ceiling;   /* if above 0, the energy is only how far utilisations exceed this */
};

struct annealer {
    struct routing routing;
    struct random random;
    const atomic_bool *must_stop;
    struct schedule schedule;
    struct candidate best; /* give the start here */

    struct candidate now;
    cost_t cost_most;
    int sharpness;
    double reference; /* a utilisation near the peak */
    double *weights;  /* by arc: its part of the energy */
    double total;     /* of those */
};

void annealer_begin(struct annealer *annealer, const struct problem *problem, uint64_t seed);
void annealer_end(struct annealer *annealer);

/* Follows the schedule. Takes and returns the annealer, as a thread does. */
void *anneal(void *context);
