#include "ctl/judge/check.h"

#include "common/base/memory.h"
#include "ctl/judge/external.h"
#include "ctl/lab/model/ask.h"

struct checker {
    struct findings *findings;
    const struct snapshot *snapshot;
    struct best_paths best;
    struct walk walk;
    struct externals externals;
    bool has_daemons;
    bool *is_affected; /* by node, towards the destination */
    struct node_set ever_affected;
};

struct fault *findings_add(struct findings *findings, const struct fault *fault)
{
    struct faults *list = fault->kind == FAULT_LOOP           ? &findings->loops
                          : fault->kind == FAULT_SUBOPTIMAL   ? &findings->suboptimal
                          : fault->kind == FAULT_OUT_OF_REACH ? &findings->out_of_reach
                                                              : &findings->dead_ends;

    if (list->count++ >= FAULTS_LISTED_MAX)
        return NULL;
    RESERVE(list->all, list->capacity, list->listed + 1);
    struct fault *kept = &list->all[list->listed++];
    *kept = *fault;
    kept->nodes = allocate(fault->node_count, sizeof *kept->nodes);
    for (size_t i = 0; i < fault->node_count; i++)
        kept->nodes[i] = fault->nodes[i];
    return kept;
}

static struct cause cause_of_fault(const struct checker *checker, const struct fault *fault)
{
    const struct walk *walk = &checker->walk;
    struct cause cause;

    for (size_t i = 0; fault->kind != FAULT_LOOP && i < fault->node_count; i++)
        if (!walk_link(walk, fault->router, fault->nodes[i]) &&
            (cause = cause_of_lost_hop(checker->snapshot, fault->router, fault->nodes[i])).kind)
            return cause;
    if (fault->kind == FAULT_DISCARDED && !walk_fixed_route(&checker->walk, fault->router))
        return (struct cause){.kind = CAUSE_BLOCK, .router = fault->router};
    return cause_of_wrong_route(&checker->walk, &checker->best, fault->router);
}

/* Returns false, as the verdict on the router. */
static bool add_fault(const struct checker *checker, enum fault_kind kind, node_t router,
                      const node_t *nodes, size_t count)
{
    const struct way *way = &checker->walk.ways[router];
    struct fault *fault = findings_add(
        checker->findings,
        &(struct fault){.kind = kind,
                        .destination = checker->walk.destination,
                        .router = router,
                        .nodes = (node_t *)nodes,
                        .node_count = count,
                        .cost = way->route ? way->route->cost : COST_INFINITY,
                        .least_cost = kind == FAULT_OUT_OF_REACH ? checker->best.least[router]
                                                                 : checker->best.allowed[router],
                        .actual_cost = way->cost});

    if (fault && kind != FAULT_OUT_OF_REACH && kind != FAULT_LOOP) {
        fault->is_fixed = json_is_string(walk_fixed_route(&checker->walk, router));
        fault->cause = cause_of_fault(checker, fault);
    }
    return false;
}

static void add_loop(void *context, const node_t *routers, size_t count)
{
    add_fault(context, FAULT_LOOP, routers[0], routers, count);
}

/* A loop has the cause of the first of its routers that is at fault. */
static void blame_loops(const struct checker *checker, size_t first)
{
    for (size_t i = first; i < checker->findings->loops.listed; i++) {
        struct fault *loop = &checker->findings->loops.all[i];
        for (size_t at = loop->node_count; at-- > 0;)
            if (checker->is_affected[loop->nodes[at]])
                loop->router = loop->nodes[at];
        loop->cause = cause_of_fault(checker, loop);
    }
}

/* False if the router is at fault. A default route makes no claim of cost. */
static bool judge_next_hops(const struct checker *checker, node_t router, bool claims_cost)
{
    const struct best_paths *best = &checker->best;
    const struct walk *walk = &checker->walk;
    cost_t cost = walk->ways[router].route->cost;
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);
    bool works = true;
    /* A route that was fixed by hand only borrows its cost, and a daemon's has none. */
    bool is_best = cost == best->allowed[router] || !claims_cost ||
                   (cost == COST_INFINITY && best->topology->nodes[router].daemon) ||
                   json_is_string(walk_fixed_route(walk, router));

    for (size_t i = 0; i < count; i++) {
        const struct arc *arc = walk_link(walk, router, via[i]);
        if (arc)
            is_best &= best_paths_allows_hop(best, router, arc);
        else if (walk_hop(walk, router, via[i]) == HOP_LOST)
            works = add_fault(checker, FAULT_NEXT_HOP_LOST, router, &via[i], 1);
    }
    return (is_best || add_fault(checker, FAULT_SUBOPTIMAL, router, via, count)) && works;
}

static void count_route(struct findings *findings, const struct way *way)
{
    cost_t cost = way->route->cost < COST_INFINITY ? way->route->cost : way->cost;

    findings->routes++;
    findings->routes_protected += way->route->via_count > 1 || way->route->backup;
    findings->cost_sum += cost < COST_INFINITY ? (double)cost : 0;
}

/* False if the router is at fault. */
static bool judge_route(const struct checker *checker, node_t router)
{
    const struct walk *walk = &checker->walk;
    const struct way *way = &walk->ways[router];
    bool is_own = way->route && way->entry == walk->destination;
    bool has_path = checker->best.least[router] < COST_INFINITY;
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);

    if (is_own)
        count_route(checker->findings, way);
    if (externals_may_hide(&checker->externals, walk) ||
        (!way->route && way->entry == NO_NODE && way->fate == FATE_ARRIVES))
        return true;
    /* As a border does that draws packets for its area's block, and lacks this part of it. */
    if (has_path && !way->route && way->fate == FATE_DROPPED && way->entry != walk->destination)
        return add_fault(checker, FAULT_DISCARDED, router, NULL, 0);
    /* A stub area promises no route of its own, but a default route that nothing overrules. */
    if (checker->best.allowed[router] < COST_INFINITY ||
        (has_path && !way->route && way->fate == FATE_DROPPED &&
         live_route(&checker->snapshot->tables, router, walk->default_route)))
        /* The route of a shorter prefix is judged with that prefix. */
        return is_own || (way->route && way->entry == walk->default_route)
                   ? judge_next_hops(checker, router, is_own)
                   : add_fault(checker, FAULT_NO_ROUTE, router, NULL, 0);
    /* A fixed default route is judged by where it takes packets for real destinations. */
    if (!is_own || (checker->best.is_aggregate && walk_fixed_route(walk, router)))
        return true;
    return has_path ? add_fault(checker, FAULT_SUBOPTIMAL, router, via, count)
                    : add_fault(checker, FAULT_UNREACHABLE, router, via, 1);
}

static void add_stretch(const struct checker *checker, node_t router)
{
    struct stretch *stretch = &checker->findings->stretch;
    cost_t actual = checker->walk.ways[router].cost;
    cost_t least = checker->best.least[router];
    double ratio = actual == least ? 1 : (double)actual / (double)least;

    stretch->pairs++;
    stretch->stretched += actual > least;
    stretch->sum += ratio;
    if (ratio <= stretch->most)
        return;
    stretch->most = ratio;
    stretch->worst_router = router;
    stretch->worst_destination = checker->walk.destination;
}

static bool is_judged(const struct checker *checker, node_t router)
{
    return snapshot_has_table(checker->snapshot, router) && checker->best.least[router] != 0;
}

/* Call it for a router after its next hops. */
static void follow_damage(struct checker *checker, node_t router)
{
    bool is_lost = checker->walk.ways[router].end == NO_NODE;
    bool *is_affected = &checker->is_affected[router];
    size_t count;
    const node_t *via = walk_next_hops(&checker->walk, router, &count);

    *is_affected |= is_lost && checker->best.allowed[router] < COST_INFINITY;
    for (size_t i = 0; i < count; i++)
        *is_affected |= via[i] < checker->best.graph.node_count && checker->is_affected[via[i]];
    if (!*is_affected)
        return;
    checker->findings->pairs_affected++;
    checker->findings->pairs_undelivered += is_lost;
    node_set_add(&checker->ever_affected, router);
}

/* Packets may arrive elsewhere, at the origin of a shorter prefix. */
static bool ends_at_origin(const struct checker *checker, node_t router)
{
    node_t end = checker->walk.ways[router].end;

    return end == SEVERAL_ENDS ? checker->best.allowed[router] < COST_INFINITY
                               : checker->best.least[end] == 0;
}

static void weigh_pair(const struct checker *checker, node_t router)
{
    enum fate fate = checker->walk.ways[router].fate;

    if (fate == FATE_HOP_LIMIT)
        checker->findings->limit = "hop_limit";
    if (checker->best.least[router] == COST_INFINITY)
        return;
    if (fate_is_loss(fate) && !checker->is_affected[router])
        add_fault(checker, FAULT_OUT_OF_REACH, router, NULL, 0);
    else if (!fate_is_loss(fate) &&
             (!checker->walk.is_by_address || ends_at_origin(checker, router)))
        add_stretch(checker, router);
}

/* False if the destination is none to judge. */
static bool aim(struct checker *checker, node_t destination)
{
    bool is_prefix = snapshot_is_prefix(checker->snapshot, destination);

    if (!is_prefix && destination != checker->walk.default_route &&
        !settings_route_names(&checker->best.settings))
        return false;
    /* Ways by address may end elsewhere, and those through an external router are not known. */
    bool walks_first =
        destination < checker->snapshot->tables.router_count &&
        settings_route_names(&checker->snapshot->model.configs[destination].settings) &&
        !checker->externals.are_present;
    checker->best.known = walks_first ? checker->walk.ways : NULL;
    if (walks_first)
        walk_to(&checker->walk, destination);
    bool is_announced = best_paths_aim(&checker->best, destination);
    if (!is_prefix || is_announced) {
        checker->findings->prefixes += is_prefix;
        return true;
    }
    /* What a daemon or an external router announces need not be in any config. */
    checker->findings->unjudged_prefixes += checker->has_daemons;
    return !checker->has_daemons && !checker->externals.are_present;
}

static void note_who_is_drawn(struct findings *findings, const struct walk *walk)
{
    json_auto_t *contest = origins_describe_contest(walk);

    if (contest && findings->drawn_count++ < CONTESTS_LISTED_MAX)
        json_array_append(findings->drawn, contest);
}

static void judge_destination(struct checker *checker, node_t destination)
{
    struct findings *findings = checker->findings;
    size_t count = checker->best.graph.node_count, loops = findings->loops.listed;
    size_t dead_ends = findings->dead_ends.listed, suboptimal = findings->suboptimal.listed;

    if (!aim(checker, destination))
        return;
    if (!checker->best.known)
        walk_to(&checker->walk, destination);
    for (node_t node = 0; node < count; node++)
        checker->is_affected[node] = is_judged(checker, node) && !judge_route(checker, node);
    blame_loops(checker, loops);
    externals_take_blame(&checker->externals, checker->is_affected, dead_ends, suboptimal);
    externals_probe(&checker->externals);
    if (checker->best.is_aggregate)
        return;
    if (checker->walk.is_by_address)
        note_who_is_drawn(findings, &checker->walk);
    for (size_t i = 0; i < count; i++)
        if (is_judged(checker, checker->walk.order[i]))
            follow_damage(checker, checker->walk.order[i]);
    for (node_t node = 0; node < count; node++)
        if (is_judged(checker, node))
            weigh_pair(checker, node);
}

static bool judge_all(struct lab *lab, struct findings *findings, struct error *error)
{
    struct snapshot *snapshot = &findings->snapshot;
    struct checker checker = {.findings = findings, .snapshot = snapshot};

    checker.externals = (struct externals){.error = error,
                                           .lab = lab,
                                           .findings = findings,
                                           .best = &checker.best,
                                           .walk = &checker.walk};
    externals_begin(&checker.externals);
    best_paths_begin(&checker.best, snapshot, AS_IT_STANDS);
    walk_begin(&checker.walk, snapshot);
    checker.walk.graph = &checker.best.graph;
    checker.walk.beyond = checker.best.least;
    checker.walk.found_loop = add_loop;
    checker.walk.context = &checker;
    checker.is_affected = allocate(snapshot->graph.node_count, sizeof *checker.is_affected);
    for (node_t node = 0; node < snapshot->tables.router_count; node++) {
        findings->routers += snapshot_has_table(snapshot, node);
        findings->parts += checker.best.part[node] == node;
        checker.has_daemons |=
            snapshot_has_table(snapshot, node) && snapshot->model.configs[node].daemon;
    }
    size_t count = snapshot->tables.names.count;
    AUTO_FREE node_t *order = destinations_in_order(&snapshot->tables.names);
    for (size_t i = 0; i < count; i++)
        judge_destination(&checker, order[i]);
    if (!findings->limit)
        findings->limit = best_paths_limit(&checker.best);
    findings->routers_affected = checker.ever_affected.count;
    node_set_free(&checker.ever_affected);
    free(checker.is_affected);
    walk_end(&checker.walk);
    best_paths_end(&checker.best);
    return externals_end(&checker.externals);
}

static void follow_link_end(const struct lab_model *model, json_t **neighbors, node_t near,
                            node_t far, cost_t *cost)
{
    const char *name = topology_name(&model->topology, far);

    if (near < model->member_count)
        config_cost(json_object_get(json_object_get(neighbors[near], name), "cost"), cost);
}

/* Adds what the configs cannot tell: measured costs. */
static bool ask_about_links(struct lab *lab, struct lab_model *model, struct error *error)
{
    struct topology *topology = &model->topology;
    json_t **neighbors;

    if (!settings_are_adaptive(&model->settings))
        return true;
    bool ok = lab_ask_all(lab, json_pack("{ss}", "request", "neighbors"), &neighbors, error);
    for (size_t i = 0; ok && i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        follow_link_end(model, neighbors, link->source, link->target, &link->forward.cost);
        follow_link_end(model, neighbors, link->target, link->source, &link->reverse.cost);
    }
    lab_replies_free(lab, neighbors);
    return ok;
}

bool lab_check(struct lab *lab, struct findings *findings, struct error *error)
{
    *findings = (struct findings){.stretch.most = 1, .drawn = json_array()};
    bool ok = lab_snapshot(lab, NULL, &findings->snapshot, error) &&
              ask_about_links(lab, &findings->snapshot.model, error);
    for (size_t i = 0; i < findings->snapshot.model.mismatch_count; i++)
        findings->mismatches += findings->snapshot.model.mismatches[i].breaks_link;
    return ok && judge_all(lab, findings, error);
}

static void faults_free(struct faults *faults)
{
    for (size_t i = 0; i < faults->listed; i++)
        free(faults->all[i].nodes);
    free(faults->all);
}

void findings_free(struct findings *findings)
{
    snapshot_free(&findings->snapshot);
    faults_free(&findings->loops);
    faults_free(&findings->dead_ends);
    faults_free(&findings->suboptimal);
    faults_free(&findings->out_of_reach);
    json_decref(findings->drawn);
}
