#include "ctl/judge/best_path.h"

#include "common/base/memory.h"
#include "common/network/traits.h"

static bool tells(const struct best_paths *best, node_t router, const struct arc *arc)
{
    return best_paths_may_tell(best, router, best->topology->links[arc->link].area);
}

/* A link costs infinity towards a router that keeps silent. */
static void aim_past_blocks(struct best_paths *best)
{
    struct graph told = best->graph;

    told.arcs = allocate(told.first[told.node_count], sizeof *told.arcs);
    for (node_t router = 0; router < told.node_count; router++) {
        best->allowed[router] = best->least[router] == 0 ? 0 : COST_INFINITY;
        for (size_t i = told.first[router]; i < told.first[router + 1]; i++) {
            told.arcs[i] = best->graph.arcs[i];
            if (!tells(best, router, &told.arcs[i]))
                told.arcs[i].cost_back = COST_INFINITY;
        }
    }
    graph_lower_costs(&told, best->allowed);
    free(told.arcs);
}

static bool allows_hop_past_blocks(const struct best_paths *best, node_t router,
                                   const struct arc *arc)
{
    return tells(best, arc->to, arc) &&
           cost_add(arc->cost, best->allowed[arc->to]) == best->allowed[router];
}

/* Distance vector where borders aggregate: the best path is the cheapest along which each router
 * may tell the one before it. */
static const struct path_rules block_rules = {"areas", NULL, NULL, aim_past_blocks,
                                              allows_hop_past_blocks};

static const struct path_rules *rules_for(const struct topology *topology,
                                          const struct settings *settings)
{
    const struct protocol_traits *traits = traits_of(settings);

    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        if (traits->has_areas && link->area != topology->links[0].area)
            return &area_rules;
        if (settings_aggregate(settings) && link->area != topology->links[0].area)
            return &block_rules;
        if (traits->has_policy &&
            topology->nodes[link->source].as != topology->nodes[link->target].as)
            return &policy_rules;
    }
    return NULL;
}

const char *rule_before_cost(const struct topology *topology, const struct settings *settings)
{
    const struct path_rules *rules = rules_for(topology, settings);

    return rules && rules != &block_rules ? rules->name : NULL;
}

void best_paths_begin(struct best_paths *best, struct snapshot *snapshot, enum network_state state)
{
    const struct lab_model *model = &snapshot->model;
    const struct topology *topology = &model->topology;
    const bool *running = state == AS_PLANNED ? NULL : model->running;

    *best = (struct best_paths){.snapshot = snapshot,
                                .topology = topology,
                                .settings = model->settings,
                                .least = allocate(topology->names.count, sizeof(cost_t)),
                                .allowed = allocate(topology->names.count, sizeof(cost_t))};
    if (running)
        graph_build(&best->graph, topology, running);
    else
        graph_build_planned(&best->graph, topology);
    if (settings_count_hops(&best->settings))
        graph_count_hops(&best->graph);
    best->part = graph_parts(&best->graph, running);
    announcements_list(&best->announcements, model, running, &best->graph, &snapshot->tables.names);
    best->rules = rules_for(topology, &best->settings);
    if (best->rules && best->rules->begin)
        best->state = best->rules->begin(best);
    if (best->rules == &area_rules)
        names_add_text(&snapshot->tables.names, DEFAULT_ROUTE);
}

void best_paths_end(struct best_paths *best)
{
    if (best->state)
        best->rules->end(best->state);
    graph_free(&best->graph);
    free(best->part);
    free(best->announcements.all);
    free(best->least);
    free(best->allowed);
}

static cost_t infinity_of(const struct settings *settings)
{
    return traits_of(settings)->has_infinity ? settings->infinity : COST_INFINITY;
}

/* False if there is none. */
static bool mark_origins(struct best_paths *best)
{
    const struct announcements *list = &best->announcements;
    size_t first = announcements_find(list, best->destination), at = first;

    for (node_t node = 0; node < best->graph.node_count; node++)
        best->least[node] = node == best->destination ? 0
                            : best->known             ? best->known[node].cost
                                                      : COST_INFINITY;
    /* A prefix that nobody announces is no more than a way to others. */
    best->is_aggregate = best->is_default || best->prefix.version;
    for (; at < list->count && list->all[at].prefix == best->destination; at++) {
        best->least[list->all[at].router] = 0;
        best->is_aggregate &= list->all[at].is_block;
    }
    return at > first || best->destination < best->graph.node_count;
}

bool best_paths_aim(struct best_paths *best, node_t destination)
{
    const char *name = snapshot_name(best->snapshot, destination);
    cost_t infinity = infinity_of(&best->settings);
    const cost_t *costs = best->rules ? best->allowed : best->least;

    best->destination = destination;
    best->is_default = strcmp(name, DEFAULT_ROUTE) == 0;
    best->prefix = (struct prefix){0};
    if (snapshot_is_prefix(best->snapshot, destination))
        prefix_from_name(name, &best->prefix);
    bool has_origin = mark_origins(best);
    graph_lower_costs(&best->graph, best->least);
    if (best->rules)
        best->rules->aim(best);
    for (node_t node = 0; node < best->graph.node_count; node++)
        best->allowed[node] = costs[node] < infinity ? costs[node] : COST_INFINITY;
    return has_origin;
}

/* NULL unless it has a say about the destination. */
static const struct addressing *addressing_of(const struct best_paths *best, node_t router)
{
    const struct lab_model *model = &best->snapshot->model;

    return best->prefix.version && router < model->member_count ? &model->configs[router].addressing
                                                                : NULL;
}

bool best_paths_may_tell(const struct best_paths *best, node_t router, uint32_t area)
{
    const struct addressing *addressing = addressing_of(best, router);
    const struct area_block *block =
        addressing ? addressing_block_around(addressing, &best->prefix) : NULL;

    return !block || block->area == area;
}

bool best_paths_may_take(const struct best_paths *best, node_t router, node_t origin)
{
    const struct addressing *addressing = addressing_of(best, router);

    return !addressing ||
           addressing_allows_origin(addressing, &best->prefix, best->topology->nodes[origin].as);
}

bool best_paths_allows_hop(const struct best_paths *best, node_t router, const struct arc *arc)
{
    if (best->rules)
        return best->rules->allows_hop(best, router, arc);
    return cost_add(arc->cost, best->allowed[arc->to]) == best->allowed[router];
}

node_t best_paths_next(const struct best_paths *best, node_t router)
{
    if (best->least[router] == 0 || best->allowed[router] == COST_INFINITY)
        return NO_NODE;
    ARC_FOREACH (arc, &best->graph, router)
        if (best_paths_allows_hop(best, router, arc))
            return arc->to;
    return NO_NODE;
}

node_t best_paths_least_next(const struct best_paths *best, node_t router)
{
    const struct arc *arc = graph_arcs(&best->graph, router);

    while (cost_add(arc->cost, best->least[arc->to]) != best->least[router])
        arc++;
    return arc->to;
}

const char *best_paths_limit(const struct best_paths *best)
{
    if (best->rules)
        return best->rules->name;
    return infinity_of(&best->settings) < COST_INFINITY ? "infinity" : NULL;
}
