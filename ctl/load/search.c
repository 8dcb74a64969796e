/* The search goes in rounds of growing length. In each, every core anneals with a schedule of its
 * own, from the best costs so far; only between rounds do they compare. A round is measured in
 * work, so the seed decides its outcome and the clock only how many there are. The last rounds keep
 * the peak, and take back all the changes that they can. */
#include "ctl/load/search.h"

#include "common/base/clock.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>

#define MEMORY_MOST 2e9
/* Of the time, when a stage ends. */
#define COARSE_SHARE 0.4
#define LOWERING_SHARE 0.85

#define FINER 5
#define WORTH_ALL_COSTS 0.01 /* of the peak */

/* What a modest core does in a microsecond. */
#define WORK_A_MICROSECOND 20

struct search {
    const struct problem *problem;
    const struct search_options *options;
    struct candidate *best;
    struct annealer *annealers;
    size_t count;
    struct random random;
    atomic_bool must_stop;
    usec_t began;
    uint64_t work; /* of one core */
    struct progress progress;
};

static size_t count_cores(const struct problem *problem)
{
    double bytes = 8.0 * (double)problem->target_count *
                   (double)(problem->arc_count + problem->graph->node_count);
    cpu_set_t cores;
    size_t count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;

    return (size_t)fmax(1, fmin((double)count, MEMORY_MOST / bytes));
}

static double share_spent(const struct search *search)
{
    usec_t spent = search->options->is_repeatable ? (usec_t)(search->work / WORK_A_MICROSECOND)
                                                  : clock_now() - search->began;

    return interrupted() ? 1 : (double)spent / (double)search->options->duration;
}

static void await_annealer(struct search *search, pthread_t thread, double until)
{
    for (;;) {
        struct timespec soon = timespec_of(clock_read(CLOCK_REALTIME) + 20 * MILLISECOND);
        if (pthread_timedjoin_np(thread, NULL, &soon) == 0)
            return;
        search->must_stop = share_spent(search) >= until;
        progress_show(&search->progress, "tuning", share_spent(search));
    }
}

/* The annealers have their schedules. Returns whether they found something better. */
static bool run_round(struct search *search, double until)
{
    size_t arcs = search->problem->arc_count, started = 0;
    pthread_t *threads = allocate(search->count, sizeof *threads);
    bool improved = false;

    search->must_stop = false;
    for (size_t i = 0; i < search->count; i++) {
        struct annealer *annealer = &search->annealers[i];
        annealer->routing.problem = search->problem;
        candidate_copy(&annealer->best, search->best, arcs);
        /* Far fewer changes may do if they are quite other ones. */
        if (annealer->schedule.ceiling > 0 && random_below(&search->random, 3) == 0)
            candidate_reset(&annealer->best, search->problem);
        if (pthread_create(&threads[started], NULL, anneal, annealer) == 0)
            started++;
        else
            anneal(annealer);
    }
    while (started)
        await_annealer(search, threads[--started], until);
    free(threads);
    search->work += search->annealers[0].schedule.work +
                    search->problem->arc_count * search->problem->target_count / 2;
    for (size_t i = 0; i < search->count; i++) {
        if (candidate_is_better(&search->annealers[i].best, search->best)) {
            candidate_copy(search->best, &search->annealers[i].best, arcs);
            improved = true;
        }
    }
    progress_show(&search->progress, "tuning", share_spent(search));
    return improved;
}

/* Between the two, evenly on a logarithmic scale. */
static double between(struct search *search, double least, double most)
{
    return least * pow(most / least, random_fraction(&search->random));
}

static uint64_t work_in_all(const struct search *search)
{
    return (uint64_t)search->options->duration * WORK_A_MICROSECOND;
}

/* About what it takes to try every cost once. */
static uint64_t work_of_a_pass(const struct problem *problem)
{
    return 100 + problem->arc_count * problem->target_count * 10;
}

/* Returns whether the peak was still falling in the last third of the time. */
static bool lower_the_peak(struct search *search, double until)
{
    double late_peak = search->best->peak;
    uint64_t pass = work_of_a_pass(search->problem), length = pass, began = search->work;
    uint64_t found_at = began;

    while (share_spent(search) < until &&
           search->work - began < 4 * (found_at - began) + 3000 * pass) {
        double peak = search->best->peak;
        length = (uint64_t)fmin(1.5 * (double)length, 1 + (double)work_in_all(search) / 8);
        for (size_t i = 0; i < search->count; i++) {
            double hot = between(search, 0.003, 0.04);
            search->annealers[i].schedule =
                (struct schedule){length, hot, hot / 20, .penalty = hot / 300,
                                  .sharpness = 2 + (int)random_below(&search->random, 3)};
        }
        run_round(search, until);
        found_at = peak_is_lower(search->best->peak, peak) ? search->work : found_at;
        late_peak = share_spent(search) < until * 2 / 3 ? search->best->peak : late_peak;
    }
    return search->best->peak < late_peak * (1 - WORTH_ALL_COSTS);
}

/* Where costs are all about 1, no way can be made a little dearer. Multiplying them makes room, but
 * changes every one, so that has to pay. */
static void lower_with_finer_steps(struct search *search)
{
    const struct problem *coarse = search->problem;
    struct candidate *best = search->best, finer = *best;
    size_t arcs = coarse->arc_count;
    struct graph graph = *coarse->graph;
    struct problem problem = *coarse;

    graph.arcs = allocate(arcs, sizeof *graph.arcs);
    finer.costs = allocate(arcs, sizeof *finer.costs);
    for (size_t arc = 0; arc < arcs; arc++) {
        graph.arcs[arc] = coarse->graph->arcs[arc];
        graph.arcs[arc].cost *= FINER;
        finer.costs[arc] = best->costs[arc] * FINER;
    }
    problem.graph = &graph;
    search->problem = &problem;
    search->best = &finer;
    lower_the_peak(search, LOWERING_SHARE);
    search->problem = coarse;
    search->best = best;
    finer.changes = 0;
    for (size_t arc = 0; arc < arcs; arc++)
        finer.changes += finer.costs[arc] != coarse->graph->arcs[arc].cost;
    if (finer.peak < best->peak * (1 - WORTH_ALL_COSTS))
        candidate_copy(best, &finer, arcs);
    free(graph.arcs);
    free(finer.costs);
}

static bool has_coarse_costs(const struct problem *problem)
{
    cost_t sum = 0;

    for (size_t arc = 0; arc < problem->arc_count; arc++) {
        if (problem->graph->arcs[arc].cost % COST_UNIT ||
            problem->graph->arcs[arc].cost > 100 * COST_UNIT)
            return false;
        sum += problem->graph->arcs[arc].cost;
    }
    return problem->infinity == COST_INFINITY &&
           sum < FINER * COST_UNIT * (cost_t)problem->arc_count;
}

static void trim_changes(struct search *search)
{
    uint64_t pass = work_of_a_pass(search->problem), length = pass / 4, began = search->work;
    uint64_t found_at = began;

    while (search->best->changes > 1 && share_spent(search) < 1 &&
           search->work - began < 4 * (found_at - began) + 2000 * pass) {
        length = (uint64_t)fmin(1.2 * (double)length, 1 + (double)work_in_all(search) / 32);
        for (size_t i = 0; i < search->count; i++) {
            double penalty = between(search, 0.001, 0.02);
            search->annealers[i].schedule = (struct schedule){
                length, penalty * 0.4, penalty / 10, penalty, .ceiling = search->best->peak};
        }
        found_at = run_round(search, 1) ? search->work : found_at;
    }
}

void search_costs(const struct problem *problem, const struct search_options *options,
                  struct candidate *best)
{
    struct search search = {problem,
                            options,
                            best,
                            .count = count_cores(problem),
                            .random = {options->seed},
                            .began = clock_now()};

    search.annealers = allocate(search.count, sizeof *search.annealers);
    for (size_t i = 0; i < search.count; i++) {
        annealer_begin(&search.annealers[i], problem, random_next(&search.random));
        search.annealers[i].must_stop = &search.must_stop;
    }
    if (has_coarse_costs(problem) && !lower_the_peak(&search, COARSE_SHARE))
        lower_with_finer_steps(&search);
    else
        lower_the_peak(&search, LOWERING_SHARE);
    trim_changes(&search);
    progress_clear(&search.progress);
    for (size_t i = 0; i < search.count; i++)
        annealer_end(&search.annealers[i]);
    free(search.annealers);
}
