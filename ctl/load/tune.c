#include "ctl/load/tune.h"

#include "common/network/traits.h"
#include "ctl/lab/change/operations.h"

#include <math.h>

/* Destinations times directions of links: 8 bytes each, for every core. */
#define FLOWS_MOST 2e8

/* Why the tables would not follow new costs as the search assumes, or NULL. */
static const char *obstacle(const struct snapshot *snapshot, const struct settings *settings)
{
    const struct topology *topology = &snapshot->model.topology;
    const struct protocol_traits *traits = traits_of(settings);

    if (traits->is_static || traits->counts_hops || settings->metric == METRIC_HOPS)
        return "this lab's routes do not depend on costs";
    if (settings_are_adaptive(settings))
        return "this lab's routers choose their costs themselves";
    for (size_t i = 0; i < topology->link_count; i++) {
        if (traits->has_areas && topology->links[i].area != topology->links[0].area)
            return "this lab has areas";
        if (traits->has_policy && topology->links[i].relation)
            return "in this lab policy comes before cost";
    }
    for (node_t node = 0; node < topology->names.count; node++) {
        if (node >= snapshot->model.member_count || topology->nodes[node].external)
            return "this lab has external routers";
        if (snapshot->model.configs[node].routes || snapshot->model.configs[node].lies)
            return "this lab has fixed routes or lies";
        if (traits->has_policy && topology->nodes[node].as)
            return "in this lab policy comes before cost";
    }
    return NULL;
}

static int compare_names(const void *a, const void *b, void *topology)
{
    return strcmp(topology_name(topology, *(const node_t *)a),
                  topology_name(topology, *(const node_t *)b));
}

/* A tie goes to the first name, byte by byte. */
static uint32_t *rank_by_name(const struct topology *topology)
{
    size_t count = topology->names.count;
    AUTO_FREE node_t *order = allocate(count, sizeof *order);
    uint32_t *rank = allocate(count, sizeof *rank);

    for (node_t node = 0; node < count; node++)
        order[node] = node;
    qsort_r(order, count, sizeof *order, compare_names, (void *)topology);
    for (uint32_t place = 0; place < count; place++)
        rank[order[place]] = place;
    return rank;
}

/* By the arc's far end, since its near end is known only from the arc back. */
static size_t lane_of_arc(const struct link_loads *loads, const struct problem *problem, size_t arc)
{
    return lane_of(loads->topology, problem->graph->arcs[arc].link, problem->graph->arcs[arc].to) ^
           1;
}

static void take_links(struct problem *problem, const struct link_loads *loads)
{
    AUTO_FREE uint32_t *arc_of_lane = allocate(loads->lane_count, sizeof *arc_of_lane);

    problem->back = allocate(problem->arc_count, sizeof *problem->back);
    problem->capacity = allocate(problem->arc_count, sizeof *problem->capacity);
    for (uint32_t arc = 0; arc < problem->arc_count; arc++)
        arc_of_lane[lane_of_arc(loads, problem, arc)] = arc;
    for (uint32_t arc = 0; arc < problem->arc_count; arc++) {
        problem->back[arc] = arc_of_lane[lane_of_arc(loads, problem, arc) ^ 1];
        problem->capacity[arc] = loads->capacity[lane_of_arc(loads, problem, arc)];
    }
}

static size_t count_targets(const struct demands *demands)
{
    size_t count = 0;

    for (size_t i = 0; i < demands->count; i++)
        count += !i || demands->each[i].target != demands->each[i - 1].target;
    return count;
}

static void take_demands(struct problem *problem, const struct link_loads *loads)
{
    const struct demands *demands = loads->demands;
    size_t most = count_targets(demands), nodes = problem->graph->node_count;
    AUTO_FREE node_t *node_of = demand_nodes(demands, loads->topology);

    problem->targets = allocate(most, sizeof *problem->targets);
    problem->demand = allocate(most * nodes, sizeof *problem->demand);
    for (const struct demand *demand = demands->each; demand < demands->each + demands->count;
         demand++) {
        node_t source = node_of[demand->source], target = node_of[demand->target];
        if (source == NO_NODE || target == NO_NODE)
            continue;
        if (!problem->target_count || problem->targets[problem->target_count - 1] != target)
            problem->targets[problem->target_count++] = target;
        problem->demand[(problem->target_count - 1) * nodes + source] += demand->mbit;
    }
}

/* Puts the loads of these costs into the loads. False if they differ from those it had. */
static bool predict(const struct problem *problem, const cost_t *costs, struct link_loads *loads)
{
    struct routing routing;
    bool same = true;

    routing_begin(&routing, problem);
    routing_reset(&routing, costs);
    for (size_t arc = 0; arc < problem->arc_count; arc++) {
        double *mbit = &loads->mbit[lane_of_arc(loads, problem, arc)];
        same &= fabs(*mbit - routing.load[arc]) <= 1e-9 * (*mbit + routing.load[arc]);
        *mbit = routing.load[arc];
    }
    routing_end(&routing);
    link_loads_sum_up(loads);
    return same;
}

static bool solve(const struct problem *problem, const struct search_options *options,
                  struct link_loads *loads, json_t *costs)
{
    const struct arc *arcs = problem->graph->arcs;
    struct candidate best = {.costs = allocate(problem->arc_count, sizeof(cost_t))};

    candidate_reset(&best, problem);
    bool agrees = predict(problem, best.costs, loads);
    best.peak = 0;
    for (size_t arc = 0; arc < problem->arc_count; arc++)
        best.peak = fmax(best.peak, lane_utilization(loads, lane_of_arc(loads, problem, arc)));
    if (agrees && best.peak > 0) {
        search_costs(problem, options, &best);
        predict(problem, best.costs, loads);
    }
    for (size_t arc = 0; arc < problem->arc_count; arc++)
        if (best.costs[arc] != arcs[arc].cost)
            json_array_append_new(costs,
                                  json_pack("{ss ss so so}", "source",
                                            topology_name(loads->topology, arc_tail(problem, arc)),
                                            "target", topology_name(loads->topology, arcs[arc].to),
                                            "cost", cost_to_json(best.costs[arc]), "was",
                                            cost_to_json(arcs[arc].cost)));
    free(best.costs);
    return agrees;
}

bool tune_costs(const struct snapshot *snapshot, const struct search_options *options,
                struct link_loads *loads, json_t **costs, struct error *error)
{
    const struct settings *settings = &snapshot->model.configs[0].settings;
    const struct graph *graph = &snapshot->graph;
    const char *reason = obstacle(snapshot, settings);
    struct problem problem = {
        graph, graph->first[graph->node_count],
        .infinity = traits_of(settings)->has_infinity && settings->infinity > 0 ? settings->infinity
                                                                                : COST_INFINITY};

    *costs = json_array();
    if (reason)
        return fail(error, "--tune is for least-cost routing, but %s", reason);
    if ((double)count_targets(loads->demands) * (double)problem.arc_count > FLOWS_MOST)
        return fail(error, "--tune takes at most 100 million destinations × links");
    problem.rank = settings->ecmp ? NULL : rank_by_name(loads->topology);
    take_links(&problem, loads);
    take_demands(&problem, loads);
    bool agrees = solve(&problem, options, loads, *costs);
    free(problem.rank);
    free(problem.back);
    free(problem.capacity);
    free(problem.targets);
    free(problem.demand);
    return agrees || refuse(error, EXIT_REFUSED,
                            "the tables do not follow the cheapest paths now, so what new costs "
                            "would do is unknown; see \"ctl wait\" and \"ctl check\"");
}

bool tuning_apply(struct lab *lab, const json_t *costs, struct error *error)
{
    AUTO_FREE struct link_cost *changes = allocate(json_array_size(costs), sizeof *changes);
    ITEM_FOREACH (costs, i, each)
        changes[i] =
            (struct link_cost){json_text_or(each, "source", ""), json_text_or(each, "target", ""),
                               llround(member_number(each, "cost") * COST_UNIT)};
    return lab_set_costs(lab, changes, json_array_size(costs), error);
}
