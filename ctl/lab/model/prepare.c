#include "ctl/lab/model/prepare.h"

#include "common/base/memory.h"
#include "common/network/relevance.h"
#include "common/network/traits.h"
#include "ctl/task/report.h"
#include "ctl/topology/graph.h"

static bool has_area(const struct topology *topology, uint32_t area, bool or_other)
{
    for (size_t i = 0; i < topology->link_count; i++)
        if ((topology->links[i].area == area) != or_other)
            return true;
    return false;
}

/* Marks the links from which their own area leads to a router on the backbone. */
static void mark_attached(const struct topology *topology, const struct graph *graph,
                          bool *attached)
{
    AUTO_FREE size_t *queue = allocate(topology->link_count, sizeof *queue);
    size_t count = 0;

    for (size_t i = 0; i < topology->link_count; i++)
        if ((attached[i] = topology->links[i].area == 0))
            queue[count++] = i;
    for (size_t done = 0; done < count; done++) {
        const struct topology_link *link = &topology->links[queue[done]];
        const node_t ends[] = {link->source, link->target};
        for (size_t end = 0; end < COUNT_OF(ends); end++) {
            ARC_FOREACH (arc, graph, ends[end]) {
                if (attached[arc->link] ||
                    (link->area && link->area != topology->links[arc->link].area))
                    continue;
                attached[arc->link] = true;
                queue[count++] = arc->link;
            }
        }
    }
}

static bool check_areas(const struct topology *topology, const struct settings *settings,
                        struct error *error)
{
    for (size_t i = 0; i < settings->stub.count; i++)
        if (!has_area(topology, settings->stub.areas[i], false))
            return fail(error, "setting stub: no link is in area %u", settings->stub.areas[i]);
    /* One area alone needs no backbone, whatever its number. */
    if (topology->link_count == 0 || !has_area(topology, topology->links[0].area, true))
        return true;

    AUTO_FREE bool *attached = allocate(topology->link_count, sizeof *attached);
    AUTO(graph) graph = {0};
    size_t stray = 0;
    graph_build_planned(&graph, topology);
    mark_attached(topology, &graph, attached);
    while (stray < topology->link_count && attached[stray])
        stray++;
    if (stray == topology->link_count)
        return true;
    const struct topology_link *link = &topology->links[stray];
    return fail(error,
                "area %u has no way to the backbone from link %s–%s; "
                "one of its routers needs a link in area 0",
                link->area, topology_name(topology, link->source),
                topology_name(topology, link->target));
}

/* The router that reaches the most others, and of those the one with the fewest hops to them. */
static node_t most_central(const struct topology *topology)
{
    size_t count = topology->names.count;
    AUTO_FREE cost_t *hops = allocate(count, sizeof *hops);
    cost_t least_sum = COST_INFINITY;
    node_t best = 0;
    AUTO(graph) graph = {0};

    graph_build(&graph, topology, NULL);
    graph_count_hops(&graph);
    for (node_t node = 0; node < count; node++) {
        cost_t sum = 0;
        graph_costs_to(&graph, node, hops);
        for (node_t other = 0; other < count; other++)
            sum += hops[other] < COST_INFINITY ? hops[other] : (cost_t)(count * count) * COST_UNIT;
        if (sum < least_sum && !topology->nodes[node].external) {
            least_sum = sum;
            best = node;
        }
    }
    return best;
}

static void note_if_too_wide(const struct topology *topology, const struct settings *settings)
{
    unsigned most = traits_of(settings)->hops_max;
    size_t count = topology->names.count;
    AUTO_FREE cost_t *hops = allocate(count, sizeof *hops);
    bool is_noted = false;
    AUTO(graph) graph = {0};

    graph_build(&graph, topology, NULL);
    graph_count_hops(&graph);
    for (node_t node = 0; node < count && !is_noted; node++) {
        graph_costs_to(&graph, node, hops);
        for (node_t other = 0; other < count && !is_noted; other++) {
            is_noted = hops[other] > most * COST_UNIT && hops[other] < COST_INFINITY;
            if (is_noted)
                note("protocol %s reaches %u hops, so %s and %s, %s apart, will have no route "
                     "to each other; dv and ospf have no such limit",
                     protocol_words[settings->protocol], most, topology_name(topology, node),
                     topology_name(topology, other), cost_text(hops[other]).text);
        }
    }
}

static bool settle_controller(struct topology *topology, const struct settings *settings,
                              struct error *error)
{
    if (*settings->controller)
        return names_find(&topology->names, settings->controller) != NO_NODE ||
               fail(error, "setting controller: the topology has no router \"%s\"%s",
                    settings->controller,
                    names_suggest(&topology->names, settings->controller).phrase);
    const char *name = topology_name(topology, most_central(topology));
    json_object_set_new(topology->settings, "controller", json_string(name));
    note("the controller is %s, the most central router; --set controller=NAME picks another",
         name);
    return true;
}

static void note_if_idle(const struct settings *settings, const char *key, bool is_given)
{
    struct error why;

    if (is_given && !key_matters(settings, key, &why))
        note("the topology's \"%s\" %s", key, why.message);
}

static bool is_impaired(const struct link_quality *quality)
{
    return quality->delay || quality->jitter || quality->loss || quality->rate;
}

static void note_idle_keys(const struct topology *topology, const struct settings *settings)
{
    bool has_costs = false, has_areas = false, has_relations = false, has_ases = false;
    bool has_idle_queue = false;

    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        has_costs |= link->forward.cost != COST_UNIT || link->reverse.cost != COST_UNIT;
        has_areas |= link->area != 0;
        has_relations |= link->relation != RELATION_NONE;
        has_idle_queue |= link->forward.queue && !link->forward.rate && !link->reverse.rate;
        if (topology->nodes[link->source].external && topology->nodes[link->target].external &&
            (is_impaired(&link->forward) || is_impaired(&link->reverse) || link->status != LINK_UP))
            note("link %s–%s joins two external routers, so nothing impairs it or keeps it down",
                 topology_name(topology, link->source), topology_name(topology, link->target));
    }
    for (node_t node = 0; node < topology->names.count; node++)
        has_ases |= topology->nodes[node].as != 0;
    note_if_idle(settings, "cost", has_costs);
    note_if_idle(settings, "area", has_areas);
    note_if_idle(settings, "relation", has_relations);
    note_if_idle(settings, "as", has_ases);
    if (has_idle_queue)
        note("a \"queue\" means nothing on a link without a \"rate\"");
}

bool prefixes_count(const struct topology *topology, size_t *count, struct error *error)
{
    json_auto_t *all = json_object();
    struct settings settings;
    bool fit = settings_resolve(topology->settings, &settings, error);

    for (node_t node = 0; node < topology->names.count; node++) {
        const json_t *prefixes = topology->nodes[node].prefixes;
        for (size_t i = 0; fit && i < json_array_size(prefixes); i++) {
            const char *prefix = item_text(prefixes, i);
            json_object_set_new_nocheck(all, prefix, json_true());
            if (names_find(&topology->names, prefix) != NO_NODE)
                fit = fail(error, "prefix %s of %s is also the name of a router", prefix,
                           topology_name(topology, node));
        }
    }
    size_t addresses = settings_route_names(&settings) ? 0 : topology->names.count;
    *count = json_object_size(all) + addresses;
    return fit && (*count <= PREFIXES_MAX ||
                   fail(error, "the lab would have %zu prefixes%s, more than the limit of %d",
                        *count, addresses ? " with its routers' addresses" : "", PREFIXES_MAX));
}

static bool check_ips(const struct topology *topology, struct error *error)
{
    json_auto_t *owners = json_object();

    for (node_t node = 0; node < topology->names.count; node++) {
        const char *ip = json_text_or(topology->nodes[node].extras, "ip", NULL);

        if (ip && json_object_get(owners, ip))
            return fail(error, "%s and %s would both have the address %s",
                        json_text_or(owners, ip, ""), topology_name(topology, node), ip);
        json_object_set_new(owners, ip, json_string(topology_name(topology, node)));
    }
    return true;
}

bool routing_prepare(struct topology *topology, bool is_step, struct error *error)
{
    struct settings settings;

    if (!settings_resolve(topology->settings, &settings, error))
        return false;
    if (!is_step) {
        settings_note_idle(topology->settings, &settings, note);
        note_idle_keys(topology, &settings);
    }
    if (topology->names.count == 0)
        return true;
    if (!prefixes_count(topology, &(size_t){0}, error) || !check_ips(topology, error))
        return false;
    const struct protocol_traits *traits = traits_of(&settings);
    if (traits->routers_max && topology->names.count > traits->routers_max)
        return fail(error,
                    "protocol %s computes all tables in one process, and takes up to %zu "
                    "routers, not %zu; use ls or dv",
                    protocol_words[settings.protocol], traits->routers_max, topology->names.count);
    if (traits->has_areas && !check_areas(topology, &settings, error)) {
        if (!is_step)
            return false;
        note("%s", error->message);
    }
    if (traits->hops_max && !is_step)
        note_if_too_wide(topology, &settings);
    if (traits->is_static)
        static_tables_fill(topology);
    return !traits->has_controller || settle_controller(topology, &settings, error);
}
