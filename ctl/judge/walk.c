#include "ctl/judge/walk.h"

#include "common/base/memory.h"

const char *const fate_words[] = {"arrives", "unseen",    "hop limit", "no route",
                                  "dropped", "link lost", "loop",      "stopped"};
const char *const hop_fate_words[] = {"arrives", "unused", "lost", "doomed", "loops"};

struct walk_scratch {
    uint64_t search;
    uint64_t *met_in;     /* by node: the last search that met it */
    uint32_t *hops_taken; /* by node: how many of its next hops have been followed */
    node_t *path;
    size_t ordered;

    size_t names_seen;
    bool has_length[2][COVERS_MAX]; /* whether any prefix does, in IPv4 and in IPv6 */
};

enum { ALL_HOPS_TAKEN = UINT16_MAX + 1, NOT_ENTERED };

void walk_begin(struct walk *walk, const struct snapshot *snapshot)
{
    size_t count = snapshot->graph.node_count;
    struct walk_scratch *scratch = allocate(1, sizeof *scratch);

    scratch->met_in = allocate(count, sizeof *scratch->met_in);
    scratch->hops_taken = allocate(count, sizeof *scratch->hops_taken);
    scratch->path = allocate(count + 1, sizeof *scratch->path);
    *walk = (struct walk){.snapshot = snapshot,
                          .graph = &snapshot->graph,
                          .default_route = names_find(&snapshot->tables.names, DEFAULT_ROUTE),
                          .ways = allocate(count, sizeof *walk->ways),
                          .order = allocate(count, sizeof *walk->order),
                          .scratch = scratch};
}

void walk_end(struct walk *walk)
{
    if (!walk->scratch)
        return;
    free(walk->scratch->met_in);
    free(walk->scratch->hops_taken);
    free(walk->scratch->path);
    free(walk->scratch);
    free(walk->ways);
    free(walk->order);
}

/* False if this search has met the node before. */
static bool meet(struct walk_scratch *scratch, node_t node)
{
    bool is_new = scratch->met_in[node] != scratch->search;

    scratch->met_in[node] = scratch->search;
    return is_new;
}

static void list_covers(struct walk *walk, const struct prefix *address)
{
    const struct live_tables *tables = &walk->snapshot->tables;
    struct walk_scratch *scratch = walk->scratch;
    struct prefix cover;

    for (; scratch->names_seen < tables->names.count; scratch->names_seen++)
        if (prefix_from_name(names_text(&tables->names, (node_t)scratch->names_seen), &cover))
            scratch->has_length[cover.version == 6][cover.length] = true;
    walk->cover_count = 0;
    for (unsigned length = 0; length <= address->length; length++) {
        if (!scratch->has_length[address->version == 6][length])
            continue;
        cover = prefix_cut(address, length);
        node_t node = names_find(&tables->names, prefix_text(&cover).text);
        if (live_prefix(tables, node))
            walk->covers[walk->cover_count++] = node;
    }
}

/* What one router does with the packets, before its next hops are looked at. */
static void set_match(struct way *way, node_t entry, const struct live_route *route,
                      enum fate otherwise)
{
    way->route = route;
    way->entry = entry;
    way->fate = route ? FATE_ARRIVES : otherwise;
}

static void match_default(const struct walk *walk, node_t router)
{
    const struct live_route *route =
        live_route(&walk->snapshot->tables, router, walk->default_route);

    set_match(&walk->ways[router], route ? walk->default_route : NO_NODE, route, FATE_NO_ROUTE);
}

const json_t *walk_fixed_route(const struct walk *walk, node_t router)
{
    node_t entry = walk->ways[router].entry;
    const struct lab_model *model = &walk->snapshot->model;
    const json_t *routes = router < model->member_count ? model->configs[router].routes : NULL;

    return routes && entry != NO_NODE
               ? json_object_get(routes, snapshot_name(walk->snapshot, entry))
               : NULL;
}

static inline void match_name(const struct walk *walk, node_t router)
{
    node_t entry = walk->destination;
    const struct live_route *route = live_route(&walk->snapshot->tables, router, entry);

    if (router == entry)
        set_match(&walk->ways[router], entry, NULL, FATE_ARRIVES);
    else if (route || live_drops(&walk->snapshot->tables, router, entry))
        set_match(&walk->ways[router], entry, route, FATE_DROPPED);
    else
        match_default(walk, router);
}

/* Gives every router its longest match, by painting each longer prefix over the shorter. */
static void match_address(struct walk *walk, const struct prefix *address)
{
    const struct lab_model *model = &walk->snapshot->model;
    struct prefix routed = address->length == 128 ? ip_untwinned(address) : *address;

    list_covers(walk, &routed);
    for (node_t router = 0; router < walk->graph->node_count; router++)
        match_default(walk, router);
    for (size_t i = 0; i < walk->cover_count; i++) {
        const struct live_prefix *cover = live_prefix(&walk->snapshot->tables, walk->covers[i]);
        for (const struct live_entry *entry = cover->entries; entry < cover->entries + cover->count;
             entry++)
            set_match(&walk->ways[entry->router], walk->covers[i],
                      entry->route.via_count ? &entry->route : NULL,
                      live_entry_delivers(entry) ? FATE_ARRIVES : FATE_DROPPED);
    }
    for (node_t router = 0; routed.length == 32 && router < model->member_count; router++)
        if (prefix_equals(&routed, &model->configs[router].addressing.ip) &&
            !walk_delivers(walk, router))
            set_match(&walk->ways[router], NO_NODE, NULL, FATE_ARRIVES);
}

static void aim(struct walk *walk, node_t destination, const struct prefix *address)
{
    walk->destination = destination;
    walk->is_by_address = address->version != 0;
    if (walk->is_by_address)
        match_address(walk, address);
}

static struct prefix address_of(const struct walk *walk, node_t destination)
{
    const struct lab_model *model = &walk->snapshot->model;
    struct prefix address = {0};

    if (snapshot_is_prefix(walk->snapshot, destination))
        prefix_from_name(snapshot_name(walk->snapshot, destination), &address);
    else if (destination < model->member_count &&
             !settings_route_names(&model->configs[destination].settings))
        address = model_address(model, destination);
    return address;
}

/* A route that was not computed here keeps next hops that are down. */
static bool is_unused(const struct walk *walk, node_t router, node_t next)
{
    const struct live_tables *tables = &walk->snapshot->tables;
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);

    for (size_t i = 0; live_is_down(tables, router, next) && i < count; i++)
        if (!live_is_down(tables, router, via[i]))
            return true;
    return false;
}

static void take_first_step(struct walk *walk, node_t router)
{
    struct way *way = &walk->ways[router];

    if (!walk->is_by_address)
        match_name(walk, router);
    if (!snapshot_has_table(walk->snapshot, router))
        way->fate = !walk->snapshot->model.topology.nodes[router].external ? FATE_STOPPED
                    : router == walk->destination                          ? FATE_ARRIVES
                                                                           : FATE_UNSEEN;
    way->next = NO_NODE;
    way->hops = 0;
    way->end = fate_is_loss(way->fate) ? NO_NODE : router;
    way->cost = fate_is_loss(way->fate)                    ? COST_INFINITY
                : way->fate == FATE_UNSEEN && walk->beyond ? walk->beyond[router]
                                                           : 0;
    walk->scratch->hops_taken[router] = NOT_ENTERED;
}

/* Adds the way on from one next hop to what is known of a router's way. */
static void join(struct way *way, node_t next, const struct way *onward, cost_t link_cost)
{
    cost_t cost = cost_add(link_cost, onward->cost);

    if (way->next == NO_NODE || onward->end == NO_NODE)
        way->end = onward->end;
    else if (way->end != NO_NODE && way->end != onward->end)
        way->end = SEVERAL_ENDS;
    if (way->next == NO_NODE || onward->fate > way->fate) {
        way->next = next;
        way->fate = onward->fate;
    }
    if (cost > way->cost)
        way->cost = cost;
    if (onward->hops >= way->hops)
        way->hops = onward->hops + 1;
}

static void report_loop(const struct walk *walk, size_t depth, node_t again)
{
    size_t first = depth - 1;

    while (walk->scratch->path[first] != again)
        first--;
    walk->found_loop(walk->context, walk->scratch->path + first, depth - first);
}

/* Follows every next hop, depth first. Meeting a router that is on the path closes a loop. */
static void follow(struct walk *walk, node_t start)
{
    static const struct way lost = {.end = NO_NODE, .fate = FATE_LINK_LOST};
    static const struct way looping = {.end = NO_NODE, .fate = FATE_LOOP};
    struct walk_scratch *scratch = walk->scratch;
    uint32_t *taken = scratch->hops_taken;
    size_t depth = 0, count;

    taken[scratch->path[depth++] = start] = 0;
    while (depth > 0) {
        node_t router = scratch->path[depth - 1];
        const node_t *via = walk_next_hops(walk, router, &count);
        for (; taken[router] < count; taken[router]++) {
            node_t next = via[taken[router]];
            const struct arc *arc = walk_link(walk, router, next);
            if (arc && taken[next] == ALL_HOPS_TAKEN) {
                join(&walk->ways[router], next, &walk->ways[next], arc->cost);
            } else if (arc && taken[next] == NOT_ENTERED) {
                taken[scratch->path[depth++] = next] = 0;
                break;
            } else if (arc) {
                join(&walk->ways[router], next, &looping, COST_INFINITY);
                if (walk->found_loop)
                    report_loop(walk, depth, next);
            } else if (!is_unused(walk, router, next)) {
                join(&walk->ways[router], next, &lost, COST_INFINITY);
            }
        }
        if (taken[router] == count) {
            taken[router] = ALL_HOPS_TAKEN;
            walk->order[scratch->ordered++] = scratch->path[--depth];
        }
    }
}

static void follow_all(struct walk *walk)
{
    const struct live_tables *tables = &walk->snapshot->tables;

    live_tables_prefetch(tables, walk->destination + 1);
    for (node_t node = 0; node < walk->graph->node_count; node++)
        take_first_step(walk, node);
    walk->scratch->ordered = 0;
    for (node_t node = 0; node < walk->graph->node_count; node++)
        if (walk->scratch->hops_taken[node] == NOT_ENTERED)
            follow(walk, node);
    /* The source sets the limit, so this fate is not passed on to those who send through it. */
    for (node_t router = 0; router < tables->router_count; router++) {
        struct way *way = &walk->ways[router];
        if (way->hops > tables->by_router[router].hop_limit && !fate_is_loss(way->fate))
            way->fate = FATE_HOP_LIMIT;
    }
}

void walk_to(struct walk *walk, node_t destination)
{
    struct prefix address = address_of(walk, destination);

    aim(walk, destination, &address);
    follow_all(walk);
}

bool lab_walk(struct lab *lab, const char *destination, struct snapshot *snapshot,
              struct walk *walk, struct error *error)
{
    *walk = (struct walk){0};
    if (!lab_snapshot(lab, destination, snapshot, error))
        return false;
    walk_begin(walk, snapshot);
    walk_to_target(walk);
    return true;
}

void walk_to_target(struct walk *walk)
{
    const struct target *target = &walk->snapshot->target;

    aim(walk, target->name ? names_find(&walk->snapshot->tables.names, target->name) : NO_NODE,
        &target->address);
    follow_all(walk);
}

static bool leads_to(const struct walk *walk, node_t from, node_t to, bool looks_up)
{
    struct walk_scratch *scratch = walk->scratch;
    size_t depth = 0, count;

    scratch->search++;
    meet(scratch, scratch->path[depth++] = from);
    while (depth > 0) {
        node_t router = scratch->path[--depth];
        if (router == to)
            return true;
        if (looks_up)
            match_name(walk, router);
        const node_t *via = walk_next_hops(walk, router, &count);
        for (size_t i = 0; i < count; i++)
            if ((looks_up ? graph_arc(walk->graph, router, via[i])
                          : walk_link(walk, router, via[i])) &&
                meet(scratch, via[i]))
                scratch->path[depth++] = via[i];
    }
    return false;
}

bool walk_returns(struct walk *walk, node_t destination, node_t router, node_t next)
{
    struct prefix address = address_of(walk, destination);

    walk->default_route = names_find(&walk->snapshot->tables.names, DEFAULT_ROUTE);
    aim(walk, destination, &address);
    return graph_arc(walk->graph, router, next) &&
           leads_to(walk, next, router, !walk->is_by_address);
}

enum hop_fate walk_hop(const struct walk *walk, node_t router, node_t next)
{
    if (!walk_link(walk, router, next))
        return is_unused(walk, router, next) ? HOP_UNUSED : HOP_LOST;
    if (walk->ways[next].fate == FATE_LOOP && leads_to(walk, next, router, false))
        return HOP_LOOPS;
    return walk->ways[next].end == NO_NODE ||
                   walk->ways[next].hops >= walk->snapshot->tables.by_router[router].hop_limit
               ? HOP_DOOMED
               : HOP_ARRIVES;
}

static node_t next_on_longest_branch(const struct walk *walk, node_t router)
{
    size_t count, i = 0;
    const node_t *via = walk_next_hops(walk, router, &count);

    while (!walk_link(walk, router, via[i]) ||
           walk->ways[via[i]].hops + 1 < walk->ways[router].hops)
        i++;
    return via[i];
}

const node_t *walk_path(const struct walk *walk, node_t source, size_t *count)
{
    struct walk_scratch *scratch = walk->scratch;
    bool runs_out = walk->ways[source].fate == FATE_HOP_LIMIT;

    scratch->search++;
    *count = 0;
    for (node_t at = source;;) {
        scratch->path[(*count)++] = at;
        node_t next = walk->ways[at].next;
        if (!meet(scratch, at) || next == NO_NODE || !walk_link(walk, at, next) ||
            (runs_out && *count > walk->snapshot->tables.by_router[source].hop_limit))
            return scratch->path;
        at = runs_out ? next_on_longest_branch(walk, at) : next;
    }
}

cost_t walk_stated_cost(const struct walk *walk, node_t router)
{
    const struct way *way = &walk->ways[router];

    if (way->route)
        return way->entry == walk->default_route ? COST_INFINITY : way->route->cost;
    return walk_delivers(walk, router) ? 0 : COST_INFINITY;
}

static json_t *way_to_json(const struct walk *walk, node_t router)
{
    const struct snapshot *snapshot = walk->snapshot;
    const struct way *way = &walk->ways[router];
    bool has_prefix =
        walk->is_by_address && way->entry != NO_NODE && way->entry != walk->default_route;
    bool has_origin = walk->is_by_address && way->fate == FATE_ARRIVES;
    json_t *hops = json_array();
    node_t origin = router;
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);

    for (size_t i = 0; i < count; i++)
        json_array_append_new(hops, json_string(hop_fate_words[walk_hop(walk, router, via[i])]));
    while (has_origin && walk->ways[origin].end == SEVERAL_ENDS)
        origin = walk->ways[origin].next;
    return json_pack("{sosososbssss*ss*ss*}", "cost", cost_to_json(walk_stated_cost(walk, router)),
                     "via", snapshot_names(snapshot, via, count), "hops", hops, "arrives",
                     way->fate == FATE_ARRIVES, "fate", fate_words[way->fate], "next",
                     way->next == NO_NODE ? NULL : snapshot_name(snapshot, way->next), "prefix",
                     has_prefix ? snapshot_name(snapshot, way->entry) : NULL, "origin",
                     has_origin ? snapshot_name(snapshot, walk->ways[origin].end) : NULL);
}

json_t *walk_to_json(const struct walk *walk)
{
    json_t *routers = json_object();

    for (node_t router = 0; router < walk->graph->node_count; router++)
        if (snapshot_has_table(walk->snapshot, router) && router != walk->destination)
            json_object_set_new(routers, snapshot_name(walk->snapshot, router),
                                way_to_json(walk, router));
    return json_pack("{soss}", "tree", routers, "destination", walk->snapshot->target.word);
}
