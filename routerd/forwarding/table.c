#include "routerd/forwarding/table.h"

#include "common/memory.h"
#include "routerd/router.h"

const struct route *table_lookup(const struct router *router, uint64_t address)
{
    return table_route(&router->table, names_find_hash(&router->names, address));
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

void table_set(struct router *router, node_t destination, cost_t cost, const port_t *via,
               size_t via_count)
{
    struct table *table = &router->table;

    if (via_count > 1 && !router->config.settings.ecmp)
        via_count = 1;
    if (route_is(table_route(table, destination), cost, via, via_count))
        return;
    if (destination >= table->capacity)
        RESERVE(table->routes, table->capacity, router->names.count);
    struct route *route = &table->routes[destination];
    if (route->via_count > VIA_INLINE)
        free(route->via.many);
    *route = (struct route){.cost = cost, .via_count = (uint16_t)via_count, .backup = NO_PORT};
    port_t *stored = route->via.few;
    if (via_count > VIA_INLINE)
        stored = route->via.many = allocate(via_count, sizeof *via);
    for (size_t i = 0; i < via_count; i++)
        stored[i] = via[i];
    router->counters.route_changes++;
    report(router, &(struct report){.kind = EVENT_ROUTE_CHANGED, .destination = destination});
}

void table_set_backup(struct table *table, node_t destination, port_t backup)
{
    if (table_route(table, destination))
        table->routes[destination].backup = backup;
}

void table_drop_port(struct router *router, port_t port)
{
    port_t *kept = allocate(router->neighbor_count, sizeof *kept);

    for (node_t destination = 0; destination < router->table.capacity; destination++) {
        struct route *route = &router->table.routes[destination];
        size_t count = 0;
        if (!route->via_count)
            continue;
        if (route->backup == port)
            route->backup = NO_PORT;
        for (size_t i = 0; i < route->via_count; i++)
            if (route_via(route)[i] != port)
                kept[count++] = route_via(route)[i];
        if (count == 0 && route->backup != NO_PORT)
            kept[count++] = route->backup;
        table_set(router, destination, route->cost, kept, count);
    }
    free(kept);
}

void table_clear(struct router *router)
{
    for (node_t destination = 0; destination < router->table.capacity; destination++)
        table_set(router, destination, COST_INFINITY, NULL, 0);
}

void table_free(struct table *table)
{
    for (size_t i = 0; i < table->capacity; i++)
        if (table->routes[i].via_count > VIA_INLINE)
            free(table->routes[i].via.many);
    free(table->routes);
    *table = (struct table){0};
}

static void dump_route(const char *destination, const struct route *route, struct buffer *out)
{
    buffer_add_comma(out);
    buffer_add_char(out, '[');
    buffer_add_quoted(out, destination);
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

void table_dump(const struct router *router, struct buffer *out)
{
    buffer_add_text(out, "{\"neighbors\":[");
    NEIGHBOR_FOREACH (neighbor, router) {
        buffer_add_comma(out);
        buffer_add_quoted(out, neighbor->config.name);
    }
    buffer_add_text(out, "],\"routes\":[");
    for (node_t destination = 0; destination < router->names.count; destination++) {
        const struct route *route = table_route(&router->table, destination);
        if (route)
            dump_route(router_name_of(router, destination), route, out);
    }
    buffer_add_text(out, "]}");
}
