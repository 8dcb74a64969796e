#include "ctl/judge/best_path.h"

#include "common/base/memory.h"
#include "common/network/traits.h"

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

void best_paths_begin(struct best_paths *best, const struct topology *topology, const bool *present)
{
    struct error ignored;

    *best = (struct best_paths){.topology = topology,
                                .least = allocate(topology->names.count, sizeof(cost_t)),
                                .allowed = allocate(topology->names.count, sizeof(cost_t))};
    /* They come from a router that runs with them. */
    settings_resolve(topology->settings, &best->settings, &ignored);
    graph_build(&best->graph, topology, present);
    if (settings_count_hops(&best->settings))
        graph_count_hops(&best->graph);
    best->rules = rules_for(topology, &best->settings);
    if (best->rules)
        best->state = best->rules->begin(best);
}

void best_paths_end(struct best_paths *best)
{
    if (best->rules)
        best->rules->end(best->state);
    graph_free(&best->graph);
    free(best->least);
    free(best->allowed);
}

static cost_t infinity_of(const struct settings *settings)
{
    return traits_of(settings)->has_infinity ? settings->infinity : COST_INFINITY;
}

static void apply_rules(struct best_paths *best, node_t destination)
{
    cost_t infinity = infinity_of(&best->settings);
    const cost_t *costs = best->rules ? best->allowed : best->least;

    if (best->rules)
        best->rules->aim(best->state, best, destination);
    for (node_t node = 0; node < best->graph.node_count; node++)
        best->allowed[node] = costs[node] < infinity ? costs[node] : COST_INFINITY;
}

void best_paths_aim(struct best_paths *best, node_t destination)
{
    best->config_count = 0;
    graph_costs_to(&best->graph, destination, best->least);
    apply_rules(best, destination);
}

void best_paths_aim_at_prefix(struct best_paths *best, const struct prefix *prefix,
                              const struct config *configs, size_t config_count)
{
    best->prefix = *prefix;
    best->configs = configs;
    best->config_count = config_count;
    graph_lower_costs(&best->graph, best->least);
    apply_rules(best, NO_NODE);
}

bool best_paths_may_tell(const struct best_paths *best, node_t router, uint32_t area)
{
    const struct area_block *block =
        router < best->config_count
            ? addressing_block_around(&best->configs[router].addressing, &best->prefix)
            : NULL;

    return !block || block->area == area;
}

bool best_paths_may_take(const struct best_paths *best, node_t router, node_t origin)
{
    return router >= best->config_count ||
           addressing_allows_origin(&best->configs[router].addressing, &best->prefix,
                                    best->topology->nodes[origin].as);
}

bool best_paths_allows_hop(const struct best_paths *best, node_t router, const struct arc *arc)
{
    if (best->rules)
        return best->rules->allows_hop(best->state, router, arc);
    return cost_add(arc->cost, best->allowed[arc->to]) == best->allowed[router];
}

const char *best_paths_limit(const struct best_paths *best)
{
    if (best->rules)
        return best->rules->name;
    return infinity_of(&best->settings) < COST_INFINITY ? "infinity" : NULL;
}
