/* Which external routers are there, and which faults in others' tables are theirs. */
#include "ctl/judge/external.h"

#include "common/base/memory.h"

static void add_absence(struct externals *externals, enum fault_kind kind, node_t router,
                        node_t from)
{
    struct fault fault = external_fault(kind, router, router, SEEN_AT_WITNESS, from);

    findings_add(externals->findings, &fault);
}

/* A router started by hand may also name a neighbour that simply is not running. */
static bool is_expected(const struct lab_model *model, node_t near, node_t far)
{
    return far < model->member_count ||
           config_neighbor(&model->configs[near], topology_name(&model->topology, far))->external;
}

static void follow_adjacency(struct externals *externals, struct topology_link *link)
{
    struct snapshot *snapshot = &externals->findings->snapshot;
    node_t far = snapshot_is_external(snapshot, link->target) ? link->target : link->source;
    node_t near = far == link->target ? link->source : link->target;

    if (!snapshot_is_external(snapshot, far) || !snapshot_has_table(snapshot, near) ||
        !link_carries(link))
        return;
    if (!live_is_down(&snapshot->tables, near, far)) {
        snapshot->model.running[far] = true;
        return;
    }
    link->status = LINK_DOWN;
    if (is_expected(&snapshot->model, near, far))
        add_absence(externals, FAULT_NO_ADJACENCY, far, near);
}

static bool is_in_a_table(const struct live_tables *tables, node_t destination)
{
    for (node_t router = 0; router < tables->router_count; router++)
        if (live_route(tables, router, destination))
            return true;
    return false;
}

/* Behind another external router, one shows only in the routes that lead to it. */
static void look_behind(struct externals *externals)
{
    struct snapshot *snapshot = &externals->findings->snapshot;
    struct lab_model *model = &snapshot->model;
    const struct topology *topology = &model->topology;
    AUTO_FREE bool *was_tried = allocate(topology->names.count, sizeof *was_tried);

    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (size_t i = 0; i < 2 * topology->link_count; i++) {
            const struct topology_link *link = &topology->links[i / 2];
            node_t near = i % 2 ? link->target : link->source;
            node_t far = i % 2 ? link->source : link->target;
            if (!link_carries(link) || !snapshot_is_external(snapshot, far) ||
                !model->running[near] || model->running[far] || was_tried[far])
                continue;
            was_tried[far] = has_grown = true;
            model->running[far] = !settings_route_names(&model->configs[0].settings) ||
                                  is_in_a_table(&snapshot->tables, far);
            if (!model->running[far])
                add_absence(externals, FAULT_NOT_SEEN, far, near);
        }
    }
}

static void weigh_links(struct externals *externals, const struct topology *topology)
{
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        externals->has_lossy_links |= link->forward.loss || link->reverse.loss;
        externals->longest_round_trip +=
            link->forward.delay + link->forward.jitter + link->reverse.delay + link->reverse.jitter;
    }
}

void externals_begin(struct externals *externals)
{
    struct snapshot *snapshot = &externals->findings->snapshot;
    struct topology *topology = &snapshot->model.topology;

    for (node_t node = 0; node < topology->names.count; node++)
        externals->are_present |= snapshot_is_external(snapshot, node);
    if (!externals->are_present)
        return;
    externals->vanished = allocate(topology->names.count, sizeof *externals->vanished);
    for (size_t i = 0; i < topology->link_count; i++)
        follow_adjacency(externals, &topology->links[i]);
    look_behind(externals);
    weigh_links(externals, topology);
    for (size_t node = snapshot->tables.router_count; node < topology->names.count; node++)
        externals->has_strangers |= snapshot->model.running[node];
}

/* A router that hears wrong news from a neighbour that it uses, or should use, is not to blame. */
static node_t source_of_fault(const struct best_paths *best, const struct walk *walk,
                              const node_t *culprits, node_t router)
{
    const struct live_route *route = walk->ways[router].route;

    if (walk_fixed_route(walk, router) || traits_of(&best->settings)->is_static)
        return NO_NODE;
    ARC_FOREACH (arc, &best->graph, router)
        if (best->allowed[router] < COST_INFINITY && culprits[arc->to] != NO_NODE &&
            best_paths_allows_hop(best, router, arc) &&
            (!route || route->cost >= best->allowed[router]))
            return culprits[arc->to];
    for (size_t i = 0; route && route->cost < best->allowed[router] && i < route->via_count; i++) {
        node_t next = live_via(&walk->snapshot->tables, router, route)[i];
        if (graph_arc(&best->graph, router, next) && culprits[next] != NO_NODE)
            return culprits[next];
    }
    return NO_NODE;
}

static void move_blame(const node_t *culprits, struct faults *faults, size_t first)
{
    for (size_t i = first; i < faults->listed; i++) {
        struct fault *fault = &faults->all[i];
        if (culprits[fault->router] == NO_NODE)
            continue;
        fault->evidence = SEEN_AT_WITNESS;
        fault->witness = fault->router;
        fault->router = culprits[fault->router];
        fault->cause = (struct cause){.kind = CAUSE_EXTERNAL, .router = fault->router};
    }
}

void externals_take_blame(const struct externals *externals, const bool *is_faulty,
                          size_t first_dead_end, size_t first_suboptimal)
{
    size_t count = externals->best->graph.node_count;

    if (!externals->are_present)
        return;
    AUTO_FREE node_t *culprits = allocate(count, sizeof *culprits);
    for (node_t node = 0; node < count; node++)
        culprits[node] = snapshot_is_external(externals->walk->snapshot, node) ? node : NO_NODE;
    for (bool has_spread = true; has_spread;) {
        has_spread = false;
        for (node_t node = 0; node < count; node++) {
            if (!is_faulty[node] || culprits[node] != NO_NODE)
                continue;
            culprits[node] = source_of_fault(externals->best, externals->walk, culprits, node);
            has_spread |= culprits[node] != NO_NODE;
        }
    }
    move_blame(culprits, &externals->findings->dead_ends, first_dead_end);
    move_blame(culprits, &externals->findings->suboptimal, first_suboptimal);
}

bool externals_end(struct externals *externals)
{
    /* Any other loop or dead end may be where those packets, or their replies, went. */
    bool is_unexplained = findings_valid(externals->findings);

    for (size_t i = 0; is_unexplained && i < externals->doubtful.dead_ends.listed; i++)
        findings_add(externals->findings, &externals->doubtful.dead_ends.all[i]);
    findings_free(&externals->doubtful);
    free(externals->vanished);
    return !externals->has_failed;
}
