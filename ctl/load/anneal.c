/* Most moves are aimed: they follow some traffic back from a full link, and change one cost by just
 * enough to give it a second way, or another. The rest are blind, or take a change back. */
#include "ctl/load/anneal.h"

#include <math.h>

/* The most that OSPF can carry. */
#define COST_MOST (65535 * COST_UNIT)

enum { SHARPEST = 6 };

bool peak_is_lower(double a, double b)
{
    return a < b * (1 - 1e-9);
}

bool candidate_is_better(const struct candidate *a, const struct candidate *b)
{
    return peak_is_lower(a->peak, b->peak) ||
           (!peak_is_lower(b->peak, a->peak) && a->changes < b->changes);
}

void candidate_copy(struct candidate *to, const struct candidate *from, size_t arc_count)
{
    memmove(to->costs, from->costs, arc_count * sizeof *to->costs);
    to->peak = from->peak;
    to->changes = from->changes;
}

void candidate_reset(struct candidate *candidate, const struct problem *problem)
{
    for (size_t arc = 0; arc < problem->arc_count; arc++)
        candidate->costs[arc] = problem->graph->arcs[arc].cost;
    candidate->changes = 0;
    candidate->peak = INFINITY;
}

static double weight_of(const struct annealer *annealer, size_t arc)
{
    const struct routing *routing = &annealer->routing;
    double weight = routing->load[arc] / routing->problem->capacity[arc] / annealer->reference;

    if (annealer->schedule.ceiling > 0)
        return weight > 1 + 1e-10 ? 0.002 + weight - 1 : 0;
    /* Far smaller weights would slow the processor down, and count for nothing. */
    if (weight < 0.05)
        return 0;
    for (int i = 0; i < annealer->sharpness; i++)
        weight *= weight;
    return weight;
}

static double energy_of(const struct annealer *annealer, double total, size_t changes)
{
    const struct schedule *schedule = &annealer->schedule;

    return schedule->penalty * (double)changes +
           (schedule->ceiling > 0 ? total : log(total) / (1 << annealer->sharpness));
}

static void take_stock(struct annealer *annealer)
{
    const struct problem *problem = annealer->routing.problem;
    double peak = 0, total = 0;

    for (size_t arc = 0; arc < problem->arc_count; arc++) {
        double utilization = annealer->routing.load[arc] / problem->capacity[arc];
        peak = utilization > peak ? utilization : peak;
        total += annealer->weights[arc];
    }
    annealer->now.peak = peak;
    annealer->total = total;
    annealer->routing.work += problem->arc_count / 32;
    if (candidate_is_better(&annealer->now, &annealer->best))
        candidate_copy(&annealer->best, &annealer->now, problem->arc_count);
}

static void try_cost(struct annealer *annealer, size_t arc, cost_t cost)
{
    cost_t original = annealer->routing.problem->graph->arcs[arc].cost;

    if (cost != original) {
        cost -= cost % COST_UNIT;
        cost = cost < COST_UNIT             ? COST_UNIT
               : cost > annealer->cost_most ? annealer->cost_most
                                            : cost;
    }
    annealer->now.changes += (size_t)(cost != original) - (annealer->routing.cost[arc] != original);
    routing_try(&annealer->routing, arc, cost);
}

/* One of `count` values that lie `stride` apart, with a chance in proportion to it. */
static size_t draw(struct annealer *annealer, const double *values, size_t count, size_t stride,
                   double total)
{
    double left = random_fraction(&annealer->random) * total;
    size_t index = 0;

    while (index + 1 < count && (left -= values[index * stride]) >= 0)
        index++;
    annealer->routing.work += index / 32;
    return index;
}

static bool chance(struct annealer *annealer, unsigned percent)
{
    return random_below(&annealer->random, 100) < percent;
}

/* Where some of the traffic on this arc comes from; the arc itself if that starts here. */
static size_t arc_before(struct annealer *annealer, size_t target, size_t arc)
{
    const struct problem *problem = annealer->routing.problem;
    const double *flow = annealer->routing.flow + target * problem->arc_count;
    node_t node = arc_tail(problem, arc);
    double total = 0;

    for (size_t out = problem->graph->first[node]; out < problem->graph->first[node + 1]; out++) {
        double incoming = flow[problem->back[out]];
        if (incoming > 0 && random_fraction(&annealer->random) * (total += incoming) < incoming)
            arc = problem->back[out];
    }
    return arc;
}

static bool try_diversion(struct annealer *annealer)
{
    const struct routing *routing = &annealer->routing;
    const struct problem *problem = routing->problem;
    const size_t *first = problem->graph->first;
    size_t full = draw(annealer, annealer->weights, problem->arc_count, 1, annealer->total);
    size_t target = draw(annealer, routing->flow + full, problem->target_count, problem->arc_count,
                         routing->load[full]);
    size_t used = full, between = full;

    for (unsigned steps = 1; chance(annealer, 60); steps++) {
        used = arc_before(annealer, target, used);
        between = random_below(&annealer->random, steps + 1) ? between : used;
    }
    node_t fork = arc_tail(problem, used);
    size_t other = first[fork] + random_below(&annealer->random, first[fork + 1] - first[fork]);
    cost_t slack = routing_slack(routing, target, other);
    if (other == used || slack >= annealer->cost_most || slack < 0)
        return false;
    slack += slack == 0 || chance(annealer, 40) ? COST_UNIT : 0;
    if (routing->cost[other] > slack && chance(annealer, 50))
        try_cost(annealer, other, routing->cost[other] - slack);
    else
        try_cost(annealer, between, routing->cost[between] + slack + COST_UNIT - 1);
    return true;
}

static void try_at_random(struct annealer *annealer)
{
    size_t arc = random_below(&annealer->random, annealer->routing.problem->arc_count);
    cost_t cost = annealer->routing.cost[arc];
    uint64_t reach = chance(annealer, 50) ? 1 : 2 + (uint64_t)(cost / COST_UNIT);
    cost_t step = COST_UNIT * (cost_t)(1 + random_below(&annealer->random, reach));

    try_cost(annealer, arc, chance(annealer, 50) || cost <= step ? cost + step : cost - step);
}

static void try_original(struct annealer *annealer)
{
    const struct arc *arcs = annealer->routing.problem->graph->arcs;
    size_t arc = 0;

    for (uint64_t skipped = random_below(&annealer->random, annealer->now.changes);
         annealer->routing.cost[arc] == arcs[arc].cost || skipped--;)
        arc++;
    try_cost(annealer, arc, arcs[arc].cost);
}

static void try_a_move(struct annealer *annealer)
{
    if (annealer->now.changes && chance(annealer, annealer->total > 0 ? 15 : 60))
        try_original(annealer);
    else if (annealer->total <= 0 || chance(annealer, 25) || !try_diversion(annealer))
        try_at_random(annealer);
}

static void step(struct annealer *annealer, double temperature)
{
    struct routing *routing = &annealer->routing;
    size_t changes = annealer->now.changes;
    double total = annealer->total, energy = energy_of(annealer, total, changes);

    try_a_move(annealer);
    if (chance(annealer, 10))
        try_a_move(annealer);
    for (size_t i = 0; i < routing->touched_count; i++)
        total += weight_of(annealer, routing->touched[i]) - annealer->weights[routing->touched[i]];
    double rise = energy_of(annealer, fmax(total, 1e-300), annealer->now.changes) - energy;
    if (routing->is_broken ||
        !(rise <= -temperature * log(1 - random_fraction(&annealer->random)))) {
        annealer->now.changes = changes;
        routing_undo(routing);
        return;
    }
    for (size_t i = 0; i < routing->touched_count; i++)
        annealer->weights[routing->touched[i]] = weight_of(annealer, routing->touched[i]);
    routing_keep(routing);
    take_stock(annealer);
}

static void weigh_all(struct annealer *annealer)
{
    const struct schedule *schedule = &annealer->schedule;

    annealer->reference = schedule->ceiling > 0 ? schedule->ceiling : annealer->now.peak;
    for (size_t arc = 0; arc < annealer->routing.problem->arc_count; arc++)
        annealer->weights[arc] = weight_of(annealer, arc);
    take_stock(annealer);
}

/* Left free, costs would wander off to any size, and be the harder to read and to tie. */
static cost_t highest_cost(const struct problem *problem)
{
    cost_t least = COST_MOST, most = 0;

    for (const struct arc *arc = problem->graph->arcs;
         arc < problem->graph->arcs + problem->arc_count; arc++) {
        least = arc->cost < least ? arc->cost : least;
        most = arc->cost > most ? arc->cost : most;
    }
    most = 2 * most + 20 * (least > COST_UNIT ? least : COST_UNIT);
    return most < COST_MOST ? most - most % COST_UNIT : COST_MOST;
}

void *anneal(void *context)
{
    struct annealer *annealer = context;
    const struct schedule *schedule = &annealer->schedule;
    struct routing *routing = &annealer->routing;

    routing_reset(routing, annealer->best.costs);
    annealer->cost_most = highest_cost(routing->problem);
    annealer->now = (struct candidate){routing->cost, annealer->best.peak, annealer->best.changes};
    annealer->sharpness = schedule->sharpness;
    weigh_all(annealer);
    for (uint64_t start = routing->work;
         routing->work - start < schedule->work &&
         !atomic_load_explicit(annealer->must_stop, memory_order_relaxed);) {
        double share = (double)(routing->work - start) / (double)schedule->work;
        step(annealer, schedule->hot * pow(schedule->cold / schedule->hot, share));
        int sharpness = schedule->sharpness + (int)(share * (SHARPEST + 1 - schedule->sharpness));
        if (schedule->ceiling == 0 && (sharpness != annealer->sharpness ||
                                       fabs(annealer->now.peak / annealer->reference - 1) > 0.2)) {
            annealer->sharpness = sharpness;
            weigh_all(annealer);
        }
    }
    return annealer;
}

void annealer_begin(struct annealer *annealer, const struct problem *problem, uint64_t seed)
{
    *annealer = (struct annealer){.random = {random_mix(seed)},
                                  .best.costs = allocate(problem->arc_count, sizeof(cost_t)),
                                  .weights = allocate(problem->arc_count, sizeof(double))};
    routing_begin(&annealer->routing, problem);
}

void annealer_end(struct annealer *annealer)
{
    routing_end(&annealer->routing);
    free(annealer->best.costs);
    free(annealer->weights);
}
