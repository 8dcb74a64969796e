#include "ctl/lab/observe/tables.h"

#include "common/base/memory.h"
#include "common/network/scan.h"
#include "ctl/lab/model/ask.h"

struct reading {
    struct error *error;
    const struct lab *lab;
    struct live_tables *tables;
    struct scanner scanner;
    node_t *neighbors; /* by port, of the router in hand */
    size_t neighbor_count;
    size_t neighbor_capacity;
    node_t *via; /* of the route in hand */
    size_t via_capacity;
    bool has_failed;
};

static node_t neighbor_at(const struct reading *reading, const struct token *port)
{
    uint64_t number;

    return token_count(port, &number) && number < reading->neighbor_count
               ? reading->neighbors[number]
               : NO_NODE;
}

static struct live_prefix *add_entry(struct live_tables *tables, node_t destination,
                                     struct live_entry entry)
{
    RESERVE(tables->prefixes, tables->prefix_capacity, destination + 1);
    struct live_prefix *prefix = &tables->prefixes[destination];
    if (!prefix->count)
        prefix_from_name(names_text(&tables->names, destination), &prefix->prefix);
    RESERVE(prefix->entries, prefix->capacity, prefix->count + 1);
    prefix->entries[prefix->count++] = entry;
    return prefix;
}

static bool is_kept_by_destination(const struct live_tables *tables, node_t destination)
{
    return tables->request || names_is_prefix(&tables->names, destination);
}

static int compare_entries(const void *a, const void *b)
{
    const struct live_entry *left = a, *right = b;

    return (left->router > right->router) - (left->router < right->router);
}

const struct live_entry *live_entry(const struct live_tables *tables, node_t router, node_t prefix)
{
    const struct live_prefix *held = live_prefix(tables, prefix);

    return held ? bsearch(&(struct live_entry){.router = router}, held->entries, held->count,
                          sizeof *held->entries, compare_entries)
                : NULL;
}

static void store_hops(struct live_table *table, struct live_route *route, const node_t *via)
{
    route->via = route->via_count == 1 ? via[0] : (uint32_t)table->hop_count;
    if (route->via_count <= 1)
        return;
    RESERVE(table->hops, table->hop_capacity, table->hop_count + route->via_count);
    memcpy(table->hops + table->hop_count, via, route->via_count * sizeof *via);
    table->hop_count += route->via_count;
}

static void replace_entry(struct live_tables *tables, node_t destination, struct live_entry entry)
{
    struct live_prefix *prefix = add_entry(tables, destination, entry);
    struct live_entry *at = prefix->entries, *end = at + --prefix->count;

    while (at < end && at->router < entry.router)
        at++;
    size_t removed = at < end && at->router == entry.router, added = entry.route.via_count > 0;
    memmove(at + added, at + removed, ((size_t)(end - at) - removed) * sizeof *at);
    if (added)
        *at = entry;
    prefix->count += added - removed;
}

static void put_in_tile(struct live_tables *tables, node_t router, node_t destination,
                        struct live_route route)
{
    struct live_tile *tile = &tables->tiles[router / TILE_ROUTERS];

    if (destination >= tile->capacity)
        RESERVE(tile->routes, tile->capacity, tables->names.count);
    tile->routes[destination][router % TILE_ROUTERS] = route;
}

void live_tables_set(struct live_tables *tables, node_t router, node_t destination,
                     struct live_route route, const node_t *via)
{
    store_hops(&tables->by_router[router], &route, via);
    if (is_kept_by_destination(tables, destination))
        replace_entry(tables, destination, (struct live_entry){router, route});
    else
        put_in_tile(tables, router, destination, route.via_count ? route : (struct live_route){0});
}

bool live_drops(const struct live_tables *tables, node_t router, node_t destination)
{
    const struct live_entry *entry = live_entry(tables, router, destination);
    const struct live_route *route =
        entry ? &entry->route : live_tiled(tables, router, destination);

    return route && !route->via_count && route->cost == COST_INFINITY;
}

static bool read_route(struct reading *reading, const struct token *row, node_t router)
{
    struct live_tables *tables = reading->tables;
    const struct token *items[4];
    struct live_route route = {0};

    token_items(row, items, COUNT_OF(items));
    node_t destination = token_node(items[0], &tables->names);
    if (destination == NO_NODE || !token_cost(items[1], &route.cost))
        return false;
    TOKEN_FOREACH (port, items[2]) {
        if (route.via_count == reading->via_capacity)
            RESERVE(reading->via, reading->via_capacity, route.via_count + 1u);
        if ((reading->via[route.via_count++] = neighbor_at(reading, port)) == NO_NODE)
            return false;
    }
    route.backup = (uint16_t)(neighbor_at(reading, items[3]) + 1);
    store_hops(&tables->by_router[router], &route, reading->via);
    if (is_kept_by_destination(tables, destination))
        add_entry(tables, destination, (struct live_entry){router, route});
    else
        put_in_tile(tables, router, destination, route);
    return true;
}

static bool read_table(struct reading *reading, const struct answer *answer)
{
    const struct token *dump = scan(&reading->scanner, answer->text, answer->length);
    const struct token *neighbors = token_member(dump, "neighbors");
    const struct token *rows = token_member(dump, "routes");
    struct live_table *table = &reading->tables->by_router[answer->router];

    reading->neighbor_count = 0;
    TOKEN_FOREACH (name, neighbors) {
        RESERVE(reading->neighbors, reading->neighbor_capacity, reading->neighbor_count + 1);
        reading->neighbors[reading->neighbor_count++] = token_node(name, &reading->tables->names);
    }
    TOKEN_FOREACH (port, token_member(dump, "down")) {
        table->down = reallocate(table->down, table->down_count + 1, sizeof *table->down);
        table->down[table->down_count++] = neighbor_at(reading, port);
    }
    table->hop_limit = (uint32_t)token_count_or(dump, "hop_limit", UINT16_MAX);
    TOKEN_FOREACH (row, rows)
        if (!read_route(reading, row, answer->router))
            return false;
    table->answered = rows != NULL;
    return table->answered;
}

static void take_table(void *context, const struct answer *answer)
{
    struct reading *reading = context;

    if (reading->has_failed || answer->outcome == ASK_DEAD || answer->outcome == ASK_PAUSED)
        return;
    reading->has_failed = !answer_check(reading->lab, answer, reading->error);
    if (!reading->has_failed && !read_table(reading, answer))
        reading->has_failed =
            !refuse(reading->error, EXIT_NO_ANSWER, "cannot read the table of router %s",
                    lab_router_name(reading->lab, answer->router));
}

void live_tables_begin(struct live_tables *tables, const struct lab *lab, const struct names *names,
                       json_t *only)
{
    json_auto_t *request = json_pack("{ssso}", "request", "entries", "names", only);

    *tables = (struct live_tables){
        .by_router = allocate(lab->names.count, sizeof *tables->by_router),
        .tiles = allocate(lab->names.count / TILE_ROUTERS + 1, sizeof *tables->tiles),
        .router_count = lab->names.count,
        .request = request ? json_dumps(request, JSON_COMPACT) : NULL};
    names_add_all(&tables->names, names);
}

bool live_tables_read(struct live_tables *tables, struct lab *lab, const node_t *routers,
                      size_t count, struct error *error)
{
    struct reading reading = {.error = error, .lab = lab, .tables = tables};

    lab_ask_many(lab, &(struct inquiry){.routers = routers,
                                        .count = count,
                                        .request = tables->request ? tables->request
                                                                   : "{\"request\":\"routes\"}",
                                        .take = take_table,
                                        .context = &reading});
    for (node_t node = 0; node < tables->prefix_capacity; node++)
        if (live_prefix(tables, node))
            qsort(tables->prefixes[node].entries, tables->prefixes[node].count,
                  sizeof(struct live_entry), compare_entries);
    scanner_free(&reading.scanner);
    free(reading.neighbors);
    free(reading.via);
    return !reading.has_failed;
}

bool lab_tables(struct lab *lab, const struct names *names, const node_t *routers, size_t count,
                struct live_tables *tables, struct error *error)
{
    live_tables_begin(tables, lab, names, NULL);
    return live_tables_read(tables, lab, routers, count, error);
}

void live_tables_free(struct live_tables *tables)
{
    for (size_t router = 0; router < tables->router_count; router++) {
        if (router % TILE_ROUTERS == 0)
            free(tables->tiles[router / TILE_ROUTERS].routes);
        free(tables->by_router[router].hops);
        free(tables->by_router[router].down);
    }
    for (size_t node = 0; node < tables->prefix_capacity; node++)
        free(tables->prefixes[node].entries);
    free(tables->prefixes);
    free(tables->by_router);
    free(tables->tiles);
    free(tables->request);
    names_free(&tables->names);
    *tables = (struct live_tables){0};
}

bool live_tables_read_event(struct live_tables *tables, struct event_parser *parser,
                            const char *json, struct lab_event *event)
{
    if (!event_parse(parser, json, &tables->names, event))
        return false;
    event->router = token_node(token_member(event->fields, "router"), &tables->names);
    return event->router < tables->router_count;
}

/* An entry without next hops is a router's own prefix or a fixed drop, which events do not tell
 * from no route. */
void live_tables_play(struct live_tables *tables, const struct lab_event *event,
                      const struct event_route *route)
{
    const struct live_entry *entry = live_entry(tables, event->router, event->destination);

    if (event->destination != NO_NODE && !(entry && !entry->route.via_count) &&
        !live_drops(tables, event->router, event->destination))
        live_tables_set(tables, event->router, event->destination,
                        (struct live_route){.cost = route->via_count ? route->cost : 0,
                                            .via_count = (uint16_t)route->via_count},
                        route->via);
}
