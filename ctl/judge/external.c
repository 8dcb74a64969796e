/* Which external routers are there, and which faults in others' tables are theirs. */
#include "ctl/judge/external.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/lab/model/ask.h"

static void add_absence(struct externals *externals, const char *reason, const char *router,
                        const char *from)
{
    faults_add(&externals->findings->dead_ends,
               json_pack("{ssssssss}", "destination", router, "router", router, "reason", reason,
                         "seen_at", from));
}

/* A router started by hand may also name a neighbour that simply is not running. */
static bool is_expected(const struct survey *survey, node_t near, node_t far)
{
    return far < survey->member_count ||
           config_neighbor(&survey->configs[near], topology_name(&survey->topology, far))->external;
}

static void follow_adjacency(struct externals *externals, struct survey *survey, json_t **neighbors,
                             struct topology_link *link)
{
    node_t far = externals->is_external[link->target] ? link->target : link->source;
    node_t near = far == link->target ? link->source : link->target;
    const char *name = topology_name(&survey->topology, far);

    if (!externals->is_external[far] || near >= survey->member_count || !neighbors[near] ||
        !link_carries(link))
        return;
    if (strcmp(json_text_or(json_object_get(neighbors[near], name), "state", ""), "up") == 0) {
        survey->running[far] = true;
        return;
    }
    link->status = LINK_DOWN;
    if (is_expected(survey, near, far))
        add_absence(externals, "no adjacency", name, topology_name(&survey->topology, near));
}

static bool is_in_a_table(const struct live_tables *tables, node_t destination)
{
    for (node_t router = 0; router < tables->router_count; router++)
        if (live_route(tables, router, destination))
            return true;
    return false;
}

/* Behind another external router, one shows only in the routes that lead to it. */
static void look_behind(struct externals *externals, struct survey *survey,
                        const struct live_tables *tables)
{
    const struct topology *topology = &survey->topology;
    bool *was_tried = allocate(topology->names.count, sizeof *was_tried);

    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (size_t i = 0; i < 2 * topology->link_count; i++) {
            const struct topology_link *link = &topology->links[i / 2];
            node_t near = i % 2 ? link->target : link->source;
            node_t far = i % 2 ? link->source : link->target;
            if (!link_carries(link) || !externals->is_external[far] || !survey->running[near] ||
                survey->running[far] || was_tried[far])
                continue;
            was_tried[far] = has_grown = true;
            survey->running[far] =
                !settings_route_names(&survey->configs[0].settings) || is_in_a_table(tables, far);
            if (!survey->running[far])
                add_absence(externals, "not seen", topology_name(topology, far),
                            topology_name(topology, near));
        }
    }
    free(was_tried);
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

static bool find_externals(struct externals *externals, const struct survey *survey)
{
    size_t count = survey->topology.names.count;

    for (node_t node = 0; node < count; node++) {
        /* A routerd that runs in an external place can be asked like any other. */
        if (!survey->topology.nodes[node].external || survey->running[node])
            continue;
        if (!externals->is_external)
            externals->is_external = allocate(count, sizeof *externals->is_external);
        externals->is_external[node] = true;
    }
    return externals->is_external != NULL;
}

void externals_begin(struct externals *externals, struct survey *survey,
                     const struct live_tables *tables)
{
    struct topology *topology = &survey->topology;
    json_t **neighbors;

    if (!find_externals(externals, survey))
        return;
    externals->vanished = allocate(topology->names.count, sizeof *externals->vanished);
    externals->doubtful = json_array();
    externals->status = lab_ask_all(externals->lab, json_pack("{ss}", "request", "neighbors"),
                                    &neighbors, externals->error);
    for (size_t i = 0; neighbors && i < topology->link_count; i++)
        follow_adjacency(externals, survey, neighbors, &topology->links[i]);
    lab_replies_free(externals->lab, neighbors);
    look_behind(externals, survey, tables);
    weigh_links(externals, topology);
    for (node_t node = 0; node < topology->names.count; node++) {
        if (!externals->is_external[node])
            continue;
        externals->has_strangers |= node >= survey->member_count && survey->running[node];
        json_array_append_new(externals->findings->external,
                              json_pack("{sssb}", "router", topology_name(topology, node), "seen",
                                        survey->running[node]));
    }
}

bool externals_may_hide(const struct externals *externals, const struct walk *walk)
{
    return externals->has_strangers && walk->destination >= walk->graph->node_count &&
           walk->destination != walk->default_route && !walk->is_by_address;
}

/* A router that hears wrong news from a neighbour that it uses, or should use, is not to blame. */
static node_t source_of_fault(const struct best_paths *best, const struct walk *walk,
                              const node_t *culprits, node_t router)
{
    const struct live_route *route = walk->ways[router].route;

    if (walk_fixed_route(walk, router) || traits_of(&best->settings)->is_static)
        return NO_NODE;
    for (const struct arc *arc = graph_arcs(&best->graph, router);
         best->allowed[router] < COST_INFINITY && arc < graph_arcs(&best->graph, router + 1); arc++)
        if (culprits[arc->to] != NO_NODE && best_paths_allows_hop(best, router, arc) &&
            (!route || route->cost >= best->allowed[router]))
            return culprits[arc->to];
    for (size_t i = 0; route && route->cost < best->allowed[router] && i < route->via_count; i++) {
        node_t next = live_via(&walk->snapshot->tables, router, route)[i];
        if (graph_arc(&best->graph, router, next) && culprits[next] != NO_NODE)
            return culprits[next];
    }
    return NO_NODE;
}

static void move_blame(const struct names *names, const node_t *culprits, json_t *faults,
                       size_t first)
{
    for (size_t i = first; i < json_array_size(faults); i++) {
        json_t *row = json_array_get(faults, i);
        node_t culprit = culprits[names_find(names, json_text_or(row, "router", ""))];
        if (culprit == NO_NODE)
            continue;
        json_object_set(row, "seen_at", json_object_get(row, "router"));
        json_object_set_new(row, "router", json_string(names_text(names, culprit)));
    }
}

void externals_take_blame(const struct externals *externals, const struct best_paths *best,
                          const struct walk *walk, const bool *is_faulty, size_t first_dead_end,
                          size_t first_suboptimal)
{
    size_t count = best->graph.node_count;

    if (!externals->is_external)
        return;
    node_t *culprits = allocate(count, sizeof *culprits);
    for (node_t node = 0; node < count; node++)
        culprits[node] = externals->is_external[node] ? node : NO_NODE;
    for (bool has_spread = true; has_spread;) {
        has_spread = false;
        for (node_t node = 0; node < count; node++) {
            if (!is_faulty[node] || culprits[node] != NO_NODE)
                continue;
            culprits[node] = source_of_fault(best, walk, culprits, node);
            has_spread |= culprits[node] != NO_NODE;
        }
    }
    move_blame(&walk->snapshot->tables.names, culprits, externals->findings->dead_ends.list,
               first_dead_end);
    move_blame(&walk->snapshot->tables.names, culprits, externals->findings->suboptimal.list,
               first_suboptimal);
    free(culprits);
}

int externals_end(struct externals *externals)
{
    /* Any other loop or dead end may be where those packets, or their replies, went. */
    bool is_unexplained = findings_valid(externals->findings);

    for (size_t i = 0; is_unexplained && i < json_array_size(externals->doubtful); i++)
        faults_add(&externals->findings->dead_ends,
                   json_incref(json_array_get(externals->doubtful, i)));
    json_decref(externals->doubtful);
    free(externals->is_external);
    free(externals->vanished);
    return externals->status;
}
