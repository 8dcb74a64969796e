#include "routerd/forwarding/fib.h"

#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/packet.h"

const struct route *fib_lookup(const struct router *router, uint64_t address)
{
    node_t destination = names_find_hash(&router->names, address);
    const struct route *route = fib_route(router->fib, destination);

    if (route || destination == SELF || node_set_has(&router->fib->pinned, destination))
        return route;
    return fib_route(router->fib, names_find(&router->names, DEFAULT_ROUTE));
}

node_t fib_match(const struct router *router, const struct prefix *address)
{
    struct prefix untwinned;

    /* Copying an address that has just been written stalls the processor. */
    if (address->version == 6) {
        untwinned = ip_untwinned(address);
        address = &untwinned;
    }
    uint32_t longest = prefix_table_match_cached(&router->fib->prefixes, address);

    return longest == NO_MATCH ? names_find(&router->names, DEFAULT_ROUTE) : longest;
}

static bool is_in_use(const struct fib *fib, node_t destination)
{
    return fib_route(fib, destination) || fib_is_own(fib, destination) ||
           node_set_has(&fib->pinned, destination);
}

static void index_prefix(struct router *router, node_t destination)
{
    struct prefix prefix;

    if (!names_is_prefix(&router->names, destination) ||
        !prefix_parse(router_name_of(router, destination), &prefix, IGNORE_ERROR))
        return;
    if (is_in_use(router->fib, destination))
        prefix_table_set(&router->fib->prefixes, &prefix, destination);
    else
        prefix_table_remove(&router->fib->prefixes, &prefix);
}

bool fib_own(struct router *router, node_t prefix, enum ownership ownership)
{
    struct fib *fib = router->fib;
    size_t before = fib->own.count + fib->discarded.count;

    (ownership == NOT_OWN ? node_set_remove : node_set_add)(&fib->own, prefix);
    (ownership == OWN_DISCARDED ? node_set_add : node_set_remove)(&fib->discarded, prefix);
    if (fib->own.count + fib->discarded.count == before)
        return false;
    index_prefix(router, prefix);
    return true;
}

static bool route_is(const struct route *route, cost_t cost, const port_t *via, size_t via_count)
{
    if (!route)
        return via_count == 0;
    if (route->cost != cost || route->via_count != via_count)
        return false;
    for (size_t i = 0; i < via_count; i++)
        if (route_via(route)[i] != via[i])
            return false;
    return true;
}

/* Returns the route that it replaces, for route_free. */
static inline struct route exchange(struct fib *fib, node_t destination, cost_t cost,
                                    const port_t *via, size_t via_count, size_t destinations)
{
    if (destination >= fib->capacity)
        RESERVE_EXACTLY(fib->routes, fib->capacity, destinations);
    struct route *route = &fib->routes[destination];
    struct route was = *route;
    port_t *stored = route->via.few;
    route->cost = cost;
    route->via_count = (uint16_t)via_count;
    route->backup = NO_PORT;
    if (via_count > VIA_INLINE)
        stored = route->via.many = allocate(via_count, sizeof *via);
    for (size_t i = 0; i < via_count; i++)
        stored[i] = via[i];
    return was;
}

static void route_free(struct route route)
{
    if (route.via_count > VIA_INLINE)
        free(route.via.many);
}

static void store(struct fib *fib, node_t destination, cost_t cost, const port_t *via,
                  size_t via_count, size_t destinations)
{
    if (!route_is(fib_route(fib, destination), cost, via, via_count))
        route_free(exchange(fib, destination, cost, via, via_count, destinations));
}

static void install(struct router *router, node_t destination, cost_t cost, const port_t *via,
                    size_t via_count)
{
    if (via_count > 1 && !router->config.settings.ecmp)
        via_count = 1;
    if (route_is(fib_route(router->fib, destination), cost, via, via_count))
        return;
    struct route was =
        exchange(router->fib, destination, cost, via, via_count, router->names.capacity);
    if (!was.via_count || !via_count)
        index_prefix(router, destination);
    router->counters.route_changes++;
    report(router, &(struct report){.kind = EVENT_ROUTE_CHANGED,
                                    .destination = destination,
                                    .was = was.via_count ? &was : NULL});
    route_free(was);
}

static cost_t borrowed_cost(const struct router *router, node_t destination, port_t via)
{
    const struct route *learned = fib_route(router->fib->beneath, destination);

    return learned ? learned->cost : router->neighbors[via]->cost;
}

static bool is_routed(const struct router *router, node_t destination)
{
    return settings_route_names(&router->config.settings) ||
           names_is_prefix(&router->names, destination) ||
           strcmp(router_name_of(router, destination), DEFAULT_ROUTE) == 0;
}

static int compare_ports(const void *a, const void *b, void *router)
{
    return port_compare(router, *(const port_t *)a, *(const port_t *)b);
}

/* Returns how many are left without repeats. */
static size_t sort_ports(struct router *router, port_t *ports, size_t count)
{
    size_t kept = 0;

    if (count > 2 || (count == 2 && port_compare(router, ports[0], ports[1]) > 0))
        qsort_r(ports, count, sizeof *ports, compare_ports, router);
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || ports[kept - 1] != ports[i])
            ports[kept++] = ports[i];
    return kept;
}

void fib_set(struct router *router, node_t destination, cost_t cost, port_t *via, size_t via_count)
{
    struct fib *fib = router->fib;

    if (via_count && !is_routed(router, destination))
        return;
    via_count = sort_ports(router, via, via_count);
    if (!node_set_has(&fib->pinned, destination)) {
        install(router, destination, cost, via, via_count);
        return;
    }
    store(fib->beneath, destination, cost, via, via_count, router->names.capacity);
    const struct route *pinned = fib_route(fib, destination);
    if (pinned && !node_set_has(&fib->priced, destination))
        install(router, destination, borrowed_cost(router, destination, route_via(pinned)[0]),
                route_via(pinned), pinned->via_count);
}

void fib_set_backup(struct fib *fib, node_t destination, port_t backup)
{
    if (fib_route(fib, destination) && !node_set_has(&fib->pinned, destination))
        fib->routes[destination].backup = backup;
}

void fib_pin(struct router *router, node_t destination, cost_t cost, port_t *via, size_t via_count)
{
    struct fib *fib = router->fib;
    const struct route *learned = fib_route(fib, destination);

    via_count = sort_ports(router, via, via_count);
    if (!fib->beneath)
        fib->beneath = allocate(1, sizeof *fib->beneath);
    if (learned && !node_set_has(&fib->pinned, destination)) {
        store(fib->beneath, destination, learned->cost, route_via(learned), learned->via_count,
              router->names.capacity);
        fib_set_backup(fib, destination, NO_PORT);
    }
    node_set_add(&fib->pinned, destination);
    (cost < COST_INFINITY ? node_set_add : node_set_remove)(&fib->priced, destination);
    if (cost == COST_INFINITY && via_count)
        cost = borrowed_cost(router, destination, via[0]);
    install(router, destination, cost, via, via_count);
    index_prefix(router, destination);
}

void fib_unpin(struct router *router, node_t destination)
{
    struct fib *fib = router->fib;

    if (!node_set_has(&fib->pinned, destination))
        return;
    const struct route *learned = fib_route(fib->beneath, destination);
    node_set_remove(&fib->pinned, destination);
    if (learned)
        install(router, destination, learned->cost, route_via(learned), learned->via_count);
    else
        install(router, destination, COST_INFINITY, NULL, 0);
    store(fib->beneath, destination, COST_INFINITY, NULL, 0, 0);
    index_prefix(router, destination);
}

/* Moves routes off a lost neighbour at once, to their other next hops or their backups. */
static void drop_next_hop(void *state, struct neighbor *lost)
{
    struct router *router = state;
    struct fib *fib = router->fib;
    port_t port = lost->port;

    if (fib->keeps_lost_hops)
        return;
    AUTO_FREE port_t *kept = allocate(router->neighbor_count, sizeof *kept);
    for (node_t destination = 0; destination < router->names.count; destination++) {
        struct fib *learned = node_set_has(&fib->pinned, destination) ? fib->beneath : fib;
        size_t count = 0;
        if (!fib_route(learned, destination))
            continue;
        struct route *route = &learned->routes[destination];
        if (route->backup == port)
            route->backup = NO_PORT;
        for (size_t i = 0; i < route->via_count; i++)
            if (route_via(route)[i] != port)
                kept[count++] = route_via(route)[i];
        if (count == route->via_count)
            continue;
        if (count == 0 && route->backup != NO_PORT)
            kept[count++] = route->backup;
        fib_set(router, destination, route->cost, kept, count);
    }
}

void fib_clear(struct router *router)
{
    for (node_t destination = 0; destination < router->names.count; destination++)
        fib_set(router, destination, COST_INFINITY, NULL, 0);
}

static void free_routes(struct fib *fib)
{
    for (size_t i = 0; fib && i < fib->capacity; i++)
        route_free(fib->routes[i]);
    if (fib)
        free(fib->routes);
}

static void dump_route(const struct names *names, node_t destination, const struct route *route,
                       struct buffer *out)
{
    buffer_add_comma(out);
    buffer_add_char(out, '[');
    buffer_add_name(out, names, destination);
    buffer_add_char(out, ',');
    buffer_add_cost(out, route->cost);
    buffer_add_text(out, ",[");
    for (size_t i = 0; i < route->via_count; i++) {
        buffer_add_comma(out);
        buffer_add_number(out, route_via(route)[i]);
    }
    buffer_add_char(out, ']');
    if (route->backup != NO_PORT) {
        buffer_add_char(out, ',');
        buffer_add_number(out, route->backup);
    }
    buffer_add_char(out, ']');
}

static void begin_dump(const struct router *router, struct buffer *out)
{
    buffer_add_text(out, "{\"neighbors\":[");
    NEIGHBOR_FOREACH (neighbor, router) {
        buffer_add_comma(out);
        buffer_add_quoted(out, neighbor->config.name);
    }
    buffer_add_text(out, "],\"down\":[");
    NEIGHBOR_FOREACH (neighbor, router) {
        if (neighbor_is_up(neighbor) || neighbor->retired)
            continue;
        buffer_add_comma(out);
        buffer_add_number(out, neighbor->port);
    }
    buffer_add_text(out, "],\"hop_limit\":");
    buffer_add_number(out, packet_hop_limit(router, KIND_DATAGRAM));
    buffer_add_text(out, ",\"routes\":[");
}

static void dump_entry(const struct router *router, node_t destination, struct buffer *out)
{
    const struct route *route = fib_way_out(router->fib, destination);

    if (route)
        dump_route(&router->names, destination, route, out);
    else if (is_in_use(router->fib, destination))
        dump_route(
            &router->names, destination,
            &(struct route){.cost = fib_delivers(router->fib, destination) ? 0 : COST_INFINITY,
                            .backup = NO_PORT},
            out);
}

void fib_dump(const struct router *router, struct buffer *out)
{
    begin_dump(router, out);
    for (node_t destination = 0; destination < router->names.count; destination++)
        dump_entry(router, destination, out);
    buffer_add_text(out, "]}");
}

/* {"request": "entries", "names": [DESTINATION...]}: the dump, of these routes only. */
static void handle_entries(void *state, struct request *request)
{
    const struct router *router = state;
    struct buffer reply = {0};

    begin_dump(router, &reply);
    ITEM_FOREACH (json_object_get(request->body, "names"), index, name) {
        node_t destination =
            json_is_string(name) ? names_find(&router->names, json_string_value(name)) : NO_NODE;
        if (destination != NO_NODE)
            dump_entry(router, destination, &reply);
    }
    buffer_add_text(&reply, "]}");
    request_reply_text(request, &reply);
}

static const struct request_handler requests[] = {{"entries", handle_entries}, {0}};

static void start(void *state)
{
    struct router *router = state;

    router->fib = allocate(1, sizeof *router->fib);
}

static void stop(void *state)
{
    struct fib *fib = ((struct router *)state)->fib;

    free_routes(fib->beneath);
    free(fib->beneath);
    free_routes(fib);
    node_set_free(&fib->pinned);
    node_set_free(&fib->priced);
    node_set_free(&fib->own);
    node_set_free(&fib->discarded);
    prefix_table_free(&fib->prefixes);
    free(fib);
}

static void mark_names(void *state, struct node_set *used)
{
    const struct fib *fib = ((struct router *)state)->fib;

    for (node_t destination = 0; destination < fib->capacity; destination++)
        if (fib_route(fib, destination))
            node_set_add(used, destination);
    node_set_add_all(used, &fib->pinned);
    node_set_add_all(used, &fib->own);
}

static void write_counters(void *state, struct buffer *out)
{
    const struct router *router = state;
    size_t entries = 0;

    for (node_t destination = 0; destination < router->names.count; destination++)
        entries += is_in_use(router->fib, destination);
    buffer_printf(out, ",\"table_entries\":%zu", entries);
}

const struct feature fib_feature = {.counters = write_counters,
                                    .mark_names = mark_names,
                                    .start = start,
                                    .stop = stop,
                                    .requests = requests,
                                    .neighbor_down = drop_next_hop};
