/* From the database to the forwarding table (16). The shortest-path search runs on a graph whose
 * nodes are the slots of the router-LSAs. All prefixes then hang on those routers. Our own routers
 * make no network- or summary-LSAs, but a daemon on a user's config may. */
#include "common/base/memory.h"
#include "routerd/forwarding/directory.h"
#include "routerd/routing/ospf/ospf.h"
#include "routerd/routing/spf/spf.h"

/* The earlier kind wins whatever the costs (11). */
enum path_type { PATH_NONE, PATH_INTRA_AREA, PATH_INTER_AREA, PATH_EXTERNAL_1, PATH_EXTERNAL_2 };

struct path {
    enum path_type type;
    uint32_t type_2_cost;
    cost_t cost;
};

/* The best path to each of some places, with the ports that begin it as `hop_bytes` of bits. */
struct best_paths {
    struct path *paths;
    size_t capacity;
    uint8_t *first_hops;
    size_t first_hops_capacity;
    size_t hop_bytes;
    struct prefix_table places; /* numbers them, unless they are destinations */
    uint32_t place_count;
};

struct computation {
    struct ospf *ospf;
    struct lsdb graph;
    struct spf spf;
    struct prefix_table networks; /* the slots of the network-LSAs, by Link State ID */
    struct best_paths destinations;
    struct best_paths borders; /* AS boundary routers, by ID */
    struct best_paths exits;   /* where forwarding addresses may lie; filled when one is met */
};

typedef void path_taker(struct computation *work, const struct prefix *to, struct path path,
                        const uint8_t *hops);

static const uint8_t *live_lsa(const struct ospf *ospf, slot_t slot, enum ospf_lsa_type type)
{
    const struct held_lsa *lsa = database_get(&ospf->database, slot);

    return lsa && lsa->bytes[LSA_AT_TYPE] == type && !held_is_flushed(lsa) ? lsa->bytes : NULL;
}

static slot_t find_router(const struct ospf *ospf, uint32_t id)
{
    return database_find(&ospf->database, (struct lsa_key){LSA_ROUTER, id, id});
}

static uint32_t match_address(const struct prefix_table *table, uint32_t ip)
{
    struct prefix address = ip_from_number(ip);

    return prefix_table_match(table, &address);
}

/* The network-LSA that a router's link leads to, if that lists the router in turn. */
static const uint8_t *find_network(const struct computation *work, const struct link_walk *walk)
{
    const uint8_t *network =
        walk->link.type == LINK_TRANSIT
            ? live_lsa(work->ospf, match_address(&work->networks, walk->link.id), LSA_NETWORK)
            : NULL;

    for (size_t at = NETWORK_AT_ROUTERS; network && at + 4 <= ospf_lsa_length(network); at += 4)
        if (get32(network + at) == get32(walk->lsa + LSA_AT_ID))
            return network;
    return NULL;
}

static void add_edge(const struct ospf *ospf, struct lsa_draft *draft, uint32_t to, uint16_t metric)
{
    slot_t far = find_router(ospf, to);

    /* No link may cost 0 (C.3), and the search would take it for a stub. */
    if (far != NO_SLOT)
        lsa_draft_add(draft, far, metric ? metric * COST_UNIT : 1);
}

/* Leaving a network costs nothing, so a link to it is a link to each router on it. */
static void add_edges(const struct computation *work, const struct link_walk *walk,
                      struct lsa_draft *draft)
{
    const uint8_t *network = find_network(work, walk);

    if (walk->link.type == LINK_POINT_TO_POINT || walk->link.type == LINK_VIRTUAL)
        add_edge(work->ospf, draft, walk->link.id, walk->link.metric);
    for (size_t at = NETWORK_AT_ROUTERS; network && at + 4 <= ospf_lsa_length(network); at += 4)
        add_edge(work->ospf, draft, get32(network + at), walk->link.metric);
}

static void begin(struct computation *work, struct ospf *ospf, size_t port_count)
{
    struct lsa_draft draft = {0};

    *work = (struct computation){.ospf = ospf};
    for (slot_t slot = 0; slot < ospf->database.count; slot++) {
        struct lsa_key key = ospf->database.slots[slot].key;
        struct prefix id = ip_from_number(key.id);
        if (key.type == LSA_NETWORK && live_lsa(ospf, slot, LSA_NETWORK))
            prefix_table_set(&work->networks, &id, slot);
    }
    for (slot_t slot = 0; slot < ospf->database.count; slot++) {
        struct link_walk walk = {.lsa = live_lsa(ospf, slot, LSA_ROUTER)};
        if (!walk.lsa)
            continue;
        while (link_walk_next(&walk))
            add_edges(work, &walk, &draft);
        lsdb_install(&work->graph, lsa_create(&draft, slot));
    }
    lsa_draft_free(&draft);
    spf_begin(&work->spf, &work->graph, ospf->database.count, port_count);
    work->destinations.hop_bytes = work->borders.hop_bytes = work->exits.hop_bytes =
        work->spf.hop_bytes;
}

static void free_paths(struct best_paths *best)
{
    prefix_table_free(&best->places);
    free(best->paths);
    free(best->first_hops);
}

static void end(struct computation *work)
{
    spf_end(&work->spf);
    lsdb_free(&work->graph);
    prefix_table_free(&work->networks);
    free_paths(&work->destinations);
    free_paths(&work->borders);
    free_paths(&work->exits);
}

static int compare_paths(const struct path *a, const struct path *b)
{
    if (a->type != b->type)
        return a->type < b->type ? -1 : 1;
    if (a->type_2_cost != b->type_2_cost)
        return a->type_2_cost < b->type_2_cost ? -1 : 1;
    return (a->cost > b->cost) - (a->cost < b->cost);
}

static void make_room(struct best_paths *best, size_t count)
{
    RESERVE(best->paths, best->capacity, count);
    RESERVE(best->first_hops, best->first_hops_capacity, count * best->hop_bytes + 1);
}

/* Equal paths pool their first hops (16.8). */
static void offer(struct best_paths *best, uint32_t place, struct path path, const uint8_t *hops)
{
    make_room(best, (size_t)place + 1);
    uint8_t *best_hops = best->first_hops + place * best->hop_bytes;
    int order =
        best->paths[place].type == PATH_NONE ? -1 : compare_paths(&path, &best->paths[place]);

    if (order > 0)
        return;
    best->paths[place] = path;
    for (size_t i = 0; i < best->hop_bytes; i++)
        best_hops[i] = hops[i] | (order == 0 ? best_hops[i] : 0);
}

static void offer_by_prefix(struct best_paths *best, const struct prefix *to, struct path path,
                            const uint8_t *hops)
{
    uint32_t place = prefix_table_find(&best->places, to);

    if (place == NO_MATCH)
        prefix_table_set(&best->places, to, place = best->place_count++);
    offer(best, place, path, hops);
}

static void offer_destination(struct computation *work, const struct prefix *to, struct path path,
                              const uint8_t *hops)
{
    node_t destination = directory_destination(work->ospf->router, to);

    if (destination != NO_NODE)
        offer(&work->destinations, destination, path, hops);
}

static void offer_exit(struct computation *work, const struct prefix *to, struct path path,
                       const uint8_t *hops)
{
    offer_by_prefix(&work->exits, to, path, hops);
}

static const uint8_t *hops_to(const struct computation *work, slot_t router)
{
    return spf_first_hops(&work->spf, router);
}

static struct path path_beyond(const struct computation *work, slot_t router, enum path_type type,
                               uint32_t metric)
{
    return (struct path){type, 0, work->spf.cost[router] + metric * COST_UNIT};
}

/* The router-LSA in this slot, if the search has reached it. */
static const uint8_t *reached_router(const struct computation *work, slot_t slot)
{
    const uint8_t *lsa = live_lsa(work->ospf, slot, LSA_ROUTER);

    return lsa && work->spf.cost[slot] < COST_INFINITY ? lsa : NULL;
}

/* 16.2, steps 1 to 4: the area border router that offers this summary, or NO_SLOT. Takes NULL. */
static slot_t find_summarizer(const struct computation *work, const uint8_t *summary)
{
    if (!summary)
        return NO_SLOT;
    slot_t slot = find_router(work->ospf, get32(summary + LSA_AT_ORIGIN));
    const uint8_t *router = reached_router(work, slot);

    return router && router[ROUTER_AT_FLAGS] & ROUTER_FLAG_B &&
                   ospf_lsa_metric(summary) < LS_INFINITY
               ? slot
               : NO_SLOT;
}

/* The prefixes of our area (16.1) and of the others (16.2). */
static void find_internal_paths(struct computation *work, path_taker *take)
{
    struct prefix to;

    for (slot_t slot = 0; slot < work->spf.node_count; slot++) {
        struct link_walk walk = {.lsa = reached_router(work, slot)};
        while (walk.lsa && link_walk_next(&walk)) {
            const uint8_t *network = find_network(work, &walk);
            if (network ? ospf_lsa_prefix(network, &to)
                        : walk.link.type == LINK_STUB &&
                              prefix_from_netmask(walk.link.id, walk.link.data, &to))
                take(work, &to, path_beyond(work, slot, PATH_INTRA_AREA, walk.link.metric),
                     hops_to(work, slot));
        }
        const uint8_t *summary = walk.lsa ? NULL : live_lsa(work->ospf, slot, LSA_SUMMARY);
        slot_t by = find_summarizer(work, summary);
        if (by != NO_SLOT && ospf_lsa_prefix(summary, &to))
            take(work, &to, path_beyond(work, by, PATH_INTER_AREA, ospf_lsa_metric(summary)),
                 hops_to(work, by));
    }
}

static void find_borders(struct computation *work)
{
    for (slot_t slot = 0; slot < work->spf.node_count; slot++) {
        const uint8_t *router = reached_router(work, slot);
        const uint8_t *summary = router ? NULL : live_lsa(work->ospf, slot, LSA_ASBR_SUMMARY);
        struct prefix id = ip_from_number(work->ospf->database.slots[slot].key.id);
        slot_t by = find_summarizer(work, summary);
        if (router && router[ROUTER_AT_FLAGS] & ROUTER_FLAG_E)
            offer_by_prefix(&work->borders, &id, path_beyond(work, slot, PATH_INTRA_AREA, 0),
                            hops_to(work, slot));
        else if (by != NO_SLOT)
            offer_by_prefix(&work->borders, &id,
                            path_beyond(work, by, PATH_INTER_AREA, ospf_lsa_metric(summary)),
                            hops_to(work, by));
    }
}

/* Our LSA leaves out the subnets of our links, so the far end of each is added here. The near end
 * gets a path without a first hop, since packets sent there would only come back. */
static void find_exits(struct computation *work)
{
    size_t hop_bytes = work->spf.hop_bytes;
    AUTO_FREE uint8_t *hops = allocate(hop_bytes + 1, sizeof *hops);

    find_internal_paths(work, offer_exit);
    ADJACENCY_FOREACH (adjacency, work->ospf) {
        const struct neighbor *neighbor = adjacency->neighbor;
        struct prefix near = ip_from_number(neighbor->config.ip);
        struct prefix far = ip_from_number(link_peer_ip(neighbor->config.ip));
        if (!hop_bytes || !neighbor->config.ip)
            continue;
        offer_exit(work, &near, (struct path){PATH_INTRA_AREA, 0, 0}, hops);
        hops[neighbor->port / 8] = (uint8_t)(1 << neighbor->port % 8);
        offer_exit(work, &far, (struct path){PATH_INTRA_AREA, 0, neighbor->cost}, hops);
        hops[neighbor->port / 8] = 0;
    }
}

/* 16.4. A path of type 2 shows the cost of the way to its exit. */
static void add_external(struct computation *work, const uint8_t *lsa)
{
    const struct best_paths *by = &work->borders;
    uint32_t exit = match_address(&by->places, get32(lsa + LSA_AT_ORIGIN));
    uint32_t forwarding = get32(lsa + EXTERNAL_AT_FORWARDING);
    uint32_t metric = ospf_lsa_metric(lsa);
    struct prefix to;

    if (exit != NO_MATCH && forwarding) {
        by = &work->exits;
        if (!by->place_count)
            find_exits(work);
        exit = match_address(&by->places, forwarding);
    }
    if (exit == NO_MATCH || metric == LS_INFINITY || !ospf_lsa_prefix(lsa, &to))
        return;
    cost_t cost = by->paths[exit].cost;
    /* A forwarding address of our own gives no route. */
    if (forwarding && cost == 0)
        return;
    offer_destination(work, &to,
                      lsa[LSA_AT_METRIC] & EXTERNAL_TYPE_2
                          ? (struct path){PATH_EXTERNAL_2, metric, cost}
                          : (struct path){PATH_EXTERNAL_1, 0, cost + metric * COST_UNIT},
                      by->first_hops + exit * by->hop_bytes);
}

/* Returns the cost to each destination, which the caller frees. */
static cost_t *find_paths(struct computation *work)
{
    const struct names *names = &work->ospf->router->names;

    spf_run(&work->spf);
    find_internal_paths(work, offer_destination);
    find_borders(work);
    for (slot_t slot = 0; work->borders.place_count && slot < work->spf.node_count; slot++) {
        const uint8_t *lsa = live_lsa(work->ospf, slot, LSA_EXTERNAL);
        if (lsa)
            add_external(work, lsa);
    }
    make_room(&work->destinations, names->count);
    cost_t *costs = allocate(names->count, sizeof *costs);
    for (node_t destination = 0; destination < names->count; destination++) {
        const struct path *path = &work->destinations.paths[destination];
        costs[destination] = path->type == PATH_NONE ? COST_INFINITY : path->cost;
    }
    return costs;
}

/* Our own links count as they are now, also while MinLSInterval holds our LSA back. */
void ospf_compute_routes(struct ospf *ospf)
{
    struct router *router = ospf->router;
    slot_t own = find_router(ospf, ospf->router_id);
    struct computation work;

    ospf->must_compute = false;
    router->counters.route_computations++;
    begin(&work, ospf, router->neighbor_count);
    ADJACENCY_FOREACH (adjacency, ospf) {
        slot_t far = find_router(ospf, adjacency->router_id);
        if (adjacency->state == STATE_FULL && far != NO_SLOT && own != NO_SLOT)
            spf_start_along(&work.spf, own, (struct lsa_link){far, adjacency->neighbor->cost},
                            adjacency->neighbor->port);
    }
    cost_t *costs = find_paths(&work);
    struct spf by_destination = {.node_count = router->names.count,
                                 .cost = costs,
                                 .first_hops = work.destinations.first_hops,
                                 .hop_bytes = work.spf.hop_bytes};
    for (node_t destination = 0; destination < router->names.count; destination++)
        if (fib_is_own(router->fib, destination))
            memset(by_destination.first_hops + destination * work.spf.hop_bytes, 0,
                   work.spf.hop_bytes * sizeof *by_destination.first_hops);
    spf_install(&by_destination, router, NULL);
    free(costs);
    end(&work);
}

cost_t *ospf_costs_from(struct ospf *ospf, const struct adjacency *adjacency, size_t *count)
{
    slot_t root = find_router(ospf, adjacency->router_id);
    struct computation work;

    begin(&work, ospf, 0);
    if (adjacency->state == STATE_FULL && root != NO_SLOT)
        spf_start_at(&work.spf, root);
    cost_t *costs = find_paths(&work);
    *count = ospf->router->names.count;
    end(&work);
    return costs;
}
