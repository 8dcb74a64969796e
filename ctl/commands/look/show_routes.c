/* ctl show routes. Written without jansson, since a large lab has millions. */
#include "ctl/cli/table.h"
#include "ctl/commands/look/show.h"
#include "ctl/lab/observe/tables.h"

#include <stdio.h>

void show_route_as_json(const struct live_tables *tables, node_t router,
                        const struct live_route *route, struct buffer *out)
{
    buffer_add_text(out, "{\"cost\": ");
    buffer_add_cost(out, route->cost);
    for (size_t i = 0; i < route->via_count; i++) {
        buffer_add_text(out, i ? ", " : ", \"via\": [");
        buffer_add_quoted(out, names_text(&tables->names, live_via(tables, router, route)[i]));
    }
    buffer_add_char(out, ']');
    if (route->backup) {
        buffer_add_text(out, ", \"backup\": ");
        buffer_add_quoted(out, names_text(&tables->names, route->backup - 1u));
    }
    buffer_add_char(out, '}');
}

void show_next_hops(const struct live_tables *tables, node_t router, const struct live_route *route,
                    struct table *table)
{
    struct buffer via = {0};

    for (size_t i = 0; i < route->via_count; i++) {
        buffer_add_text(&via, i ? ", " : "");
        buffer_add_text(&via, names_text(&tables->names, live_via(tables, router, route)[i]));
    }
    table_cell(table, "%s", buffer_text(&via));
    buffer_free(&via);
}

/* NULL also for a prefix, unless it is the name of a router. */
static const struct live_route *route_by_name(const struct live_tables *tables, node_t router,
                                              node_t destination)
{
    return destination >= tables->router_count && names_is_prefix(&tables->names, destination)
               ? NULL
               : live_route(tables, router, destination);
}

static void print_as_json(const struct live_tables *tables, node_t router)
{
    struct buffer out = {0};

    buffer_add_char(&out, '{');
    for (node_t destination = 0; destination < tables->names.count; destination++) {
        const struct live_route *route = route_by_name(tables, router, destination);
        if (!route)
            continue;
        buffer_add_text(&out, out.length > 1 ? ", " : "");
        buffer_add_quoted(&out, names_text(&tables->names, destination));
        buffer_add_text(&out, ": ");
        show_route_as_json(tables, router, route, &out);
    }
    printf("%s}", out.data);
    buffer_free(&out);
}

static void print_as_table(const struct live_tables *tables, node_t router)
{
    bool has_backups = false;

    for (node_t destination = 0; destination < tables->names.count; destination++) {
        const struct live_route *route = route_by_name(tables, router, destination);
        has_backups |= route && route->backup;
    }
    struct table table =
        table_with(has_backups ? "DESTINATION|COST|VIA|BACKUP" : "DESTINATION|COST|VIA");
    for (node_t destination = 0; destination < tables->names.count; destination++) {
        const struct live_route *route = route_by_name(tables, router, destination);
        if (!route)
            continue;
        table_cell(&table, "%s", names_text(&tables->names, destination));
        table_cell(&table, "%s", route->cost < COST_INFINITY ? cost_text(route->cost).text : "-");
        show_next_hops(tables, router, route, &table);
        if (has_backups)
            table_cell(&table, "%s",
                       route->backup ? names_text(&tables->names, route->backup - 1u) : "-");
    }
    table_print(table);
}

int show_routes(struct showing *showing, const node_t *routers, size_t count)
{
    struct live_tables tables;
    int status = lab_tables(showing->lab, &showing->lab->names, routers, count, &tables,
                            showing->call->error);

    for (size_t i = 0; status == EXIT_DONE && i < count; i++) {
        if (!tables.by_router[routers[i]].answered)
            continue;
        showing_begin_router(showing, routers[i]);
        if (showing->call->json)
            print_as_json(&tables, routers[i]);
        else
            print_as_table(&tables, routers[i]);
    }
    showing->has_prefixes |=
        tables.names.prefix_count > showing->lab->names.prefix_count && !showing->call->json;
    live_tables_free(&tables);
    return status;
}
