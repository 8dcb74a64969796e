#include "ctl/judge/walk.h"

#include "common/base/memory.h"
#include "ctl/lab/model/addresses.h"

enum visit { UNVISITED, ON_PATH, VISITED };

void walk_begin(struct walk *walk)
{
    size_t count = walk->graph->node_count;

    walk->default_route = names_find(&walk->tables->names, DEFAULT_ROUTE);
    walk->costs = allocate(count, sizeof *walk->costs);
    walk->hops = allocate(count, sizeof *walk->hops);
    walk->order = allocate(count, sizeof *walk->order);
    walk->visits = allocate(count, sizeof *walk->visits);
    walk->path = allocate(count, sizeof *walk->path);
    walk->matches = allocate(count, sizeof *walk->matches);
    for (node_t node = 0; node < walk->tables->prefix_capacity; node++) {
        const struct live_prefix *held = live_prefix(walk->tables, node);
        if (held)
            walk->has_length[held->prefix.version == 6][held->prefix.length] = true;
    }
}

void walk_end(struct walk *walk)
{
    free(walk->costs);
    free(walk->hops);
    free(walk->order);
    free(walk->visits);
    free(walk->path);
    free(walk->matches);
}

bool walk_is_prefix(const struct walk *walk, node_t destination)
{
    return destination >= walk->graph->node_count &&
           names_is_prefix(&walk->tables->names, destination);
}

static void list_covers(struct walk *walk, const struct prefix *address)
{
    walk->cover_count = 0;
    for (unsigned length = 0; length <= address->length; length++) {
        if (!walk->has_length[address->version == 6][length])
            continue;
        struct prefix cover = prefix_cut(address, length);
        node_t node = names_find(&walk->tables->names, prefix_text(&cover).text);
        if (live_prefix(walk->tables, node))
            walk->covers[walk->cover_count++] = node;
    }
}

/* Each longer prefix is painted over the shorter. */
void walk_aim_at_address(struct walk *walk, const struct prefix *address)
{
    struct prefix routed = address->length == 128 ? ip_untwinned(address) : *address;

    walk->is_by_address = true;
    walk->destination = NO_NODE;
    list_covers(walk, &routed);
    for (node_t router = 0; router < walk->graph->node_count; router++) {
        const struct live_route *route = live_route(walk->tables, router, walk->default_route);
        walk->matches[router] =
            (struct walk_match){route ? walk->default_route : NO_NODE, route, false};
    }
    for (size_t i = 0; i < walk->cover_count; i++) {
        const struct live_prefix *cover = live_prefix(walk->tables, walk->covers[i]);
        for (const struct live_entry *entry = cover->entries; entry < cover->entries + cover->count;
             entry++)
            walk->matches[entry->router] =
                (struct walk_match){walk->covers[i], entry->route.via_count ? &entry->route : NULL,
                                    live_entry_delivers(entry)};
    }
}

void walk_aim(struct walk *walk, node_t destination)
{
    const struct survey *survey = walk->survey;
    struct prefix address = {0};

    if (walk_is_prefix(walk, destination))
        prefix_from_name(names_text(&walk->tables->names, destination), &address);
    else if (destination < survey->member_count &&
             !settings_route_names(&survey->configs[destination].settings))
        address = router_address(&survey->configs[destination], destination);
    walk->is_by_address = false;
    if (address.version)
        walk_aim_at_address(walk, &address);
    walk->destination = destination;
}

const json_t *walk_fixed_route(const struct walk *walk, node_t router)
{
    return json_object_get(walk->survey->configs[router].routes,
                           names_text(&walk->tables->names, walk->destination));
}

const struct live_route *walk_route(const struct walk *walk, node_t router)
{
    if (walk->is_by_address)
        return walk->matches[router].route;
    const struct live_route *route = live_route(walk->tables, router, walk->destination);
    if (route || router == walk->destination)
        return route;
    route = live_route(walk->tables, router, walk->default_route);
    return route && !walk_fixed_route(walk, router) ? route : NULL;
}

static void enter(struct walk *walk, size_t depth, node_t router, const cost_t *least)
{
    const struct live_route *route = walk_route(walk, router);
    bool is_known = router < walk->tables->router_count && walk->tables->by_router[router].answered;

    walk->path[depth] = (struct walk_step){router, route, 0};
    walk->visits[router] = ON_PATH;
    walk->hops[router] = 0;
    walk->costs[router] = !is_known                             ? least[router]
                          : route || walk_arrives(walk, router) ? 0
                                                                : COST_INFINITY;
}

static void report_loop(const struct walk *walk, size_t depth, node_t again)
{
    size_t first = depth - 1;

    while (first > 0 && walk->path[first].router != again)
        first--;
    walk->found_loop(walk->context, walk->path + first, depth - first);
}

/* Follows every next hop, depth first. Meeting a router that is on the path closes a loop. */
static void walk_from(struct walk *walk, node_t start, const cost_t *least)
{
    size_t depth = 0;

    enter(walk, depth++, start, least);
    while (depth > 0) {
        struct walk_step *step = &walk->path[depth - 1];
        if (!step->route || step->next_hop == step->route->via_count) {
            walk->visits[step->router] = VISITED;
            walk->order[walk->ordered++] = step->router;
            depth--;
            continue;
        }
        node_t next = live_via(walk->tables, step->router, step->route)[step->next_hop];
        const struct arc *arc = graph_arc(walk->graph, step->router, next);
        cost_t cost = COST_INFINITY;
        if (arc && walk->visits[next] == UNVISITED) {
            enter(walk, depth++, next, least);
            continue;
        }
        if (arc && walk->visits[next] == ON_PATH)
            report_loop(walk, depth, next);
        else if (arc)
            cost = cost_add(arc->cost, walk->costs[next]);
        if (cost > walk->costs[step->router])
            walk->costs[step->router] = cost;
        if (arc && walk->hops[next] >= walk->hops[step->router])
            walk->hops[step->router] = walk->hops[next] + 1;
        step->next_hop++;
    }
}

void walk_towards(struct walk *walk, node_t destination, const cost_t *least)
{
    walk_aim(walk, destination);
    walk->ordered = 0;
    memset(walk->visits, UNVISITED, walk->graph->node_count);
    for (node_t node = 0; node < walk->graph->node_count; node++)
        if (walk->visits[node] == UNVISITED)
            walk_from(walk, node, least);
}
