/* ctl show routes and prefixes. Written without jansson, since a large lab has millions. */
#include "common/base/memory.h"
#include "ctl/cli/table.h"
#include "ctl/commands/look/show.h"
#include "ctl/lab/observe/tables.h"

#include <stdio.h>

/* Begins with its prefix, for prefix_compare. */
struct row {
    struct prefix prefix;
    node_t destination;
};

struct listing {
    struct live_tables tables;
    bool of_prefixes;
    struct row *rows;
    size_t count;
};

/* A router's name may look like a prefix. */
static void list_destinations(struct listing *listing)
{
    const struct live_tables *tables = &listing->tables;

    listing->rows = allocate(tables->names.count, sizeof *listing->rows);
    for (node_t node = 0; node < tables->names.count; node++) {
        bool is_prefix = node >= tables->router_count && names_is_prefix(&tables->names, node);

        if (!is_prefix && !listing->of_prefixes)
            listing->rows[listing->count++].destination = node;
        else if (is_prefix && listing->of_prefixes && live_prefix(tables, node))
            listing->rows[listing->count++] = (struct row){live_prefix(tables, node)->prefix, node};
    }
    if (listing->of_prefixes)
        qsort(listing->rows, listing->count, sizeof *listing->rows, prefix_compare);
}

/* That of a prefix which ends at the router has no next hops; see struct live_entry. */
static const struct live_route *route_in(const struct listing *listing, node_t router, size_t row)
{
    node_t destination = listing->rows[row].destination;

    if (!listing->of_prefixes)
        return live_route(&listing->tables, router, destination);
    const struct live_entry *entry = live_entry(&listing->tables, router, destination);
    return entry ? &entry->route : NULL;
}

static void print_as_json(const struct listing *listing, node_t router)
{
    const struct live_tables *tables = &listing->tables;
    AUTO(buffer) out = {0};

    for (size_t row = 0; row < listing->count; row++) {
        const struct live_route *route = route_in(listing, router, row);

        if (!route)
            continue;
        buffer_add_text(&out, out.length ? ", " : "");
        buffer_add_name(&out, &tables->names, listing->rows[row].destination);
        buffer_add_text(&out, ": {\"cost\": ");
        buffer_add_cost(&out, route->via_count ? route->cost : 0);
        buffer_add_text(&out, ", \"via\": [");
        for (size_t i = 0; i < route->via_count; i++) {
            buffer_add_text(&out, i ? ", " : "");
            buffer_add_name(&out, &tables->names, live_via(tables, router, route)[i]);
        }
        buffer_add_text(
            &out, route->via_count || route->cost < COST_INFINITY ? "]" : "], \"discard\": true");
        if (route->backup) {
            buffer_add_text(&out, ", \"backup\": ");
            buffer_add_name(&out, &tables->names, route->backup - 1u);
        }
        buffer_add_char(&out, '}');
    }
    printf("{%s}", buffer_text(&out));
}

static void print_as_table(const struct listing *listing, node_t router)
{
    const struct live_tables *tables = &listing->tables;
    struct table table =
        table_with(listing->of_prefixes ? "PREFIX|COST|VIA" : "DESTINATION|COST|VIA");
    bool has_backups = false;

    for (size_t row = 0; row < listing->count && !listing->of_prefixes; row++)
        has_backups |= route_in(listing, router, row) && route_in(listing, router, row)->backup;
    if (has_backups)
        table_heading(&table, "BACKUP");
    for (size_t row = 0; row < listing->count; row++) {
        const struct live_route *route = route_in(listing, router, row);
        struct buffer via = {0};

        if (!route)
            continue;
        table_cell(&table, "%s", names_text(&tables->names, listing->rows[row].destination));
        table_cell(&table, "%s",
                   !route->via_count             ? "0"
                   : route->cost < COST_INFINITY ? cost_text(route->cost).text
                                                 : "-");
        for (size_t i = 0; i < route->via_count; i++) {
            buffer_add_text(&via, i ? ", " : "");
            buffer_add_text(&via, names_text(&tables->names, live_via(tables, router, route)[i]));
        }
        if (!route->via_count)
            buffer_add_text(&via, route->cost < COST_INFINITY ? "(own)" : "(discard)");
        table_take(&table, &via);
        if (has_backups)
            table_cell(&table, "%s",
                       route->backup ? names_text(&tables->names, route->backup - 1u) : "-");
    }
    table_print(table);
}

bool show_routes(struct showing *showing, const node_t *routers, size_t count)
{
    const struct names *names = &showing->lab->names;
    struct listing listing = {.of_prefixes = strcmp(showing->topic, "prefixes") == 0};
    bool ok =
        lab_tables(showing->lab, names, routers, count, &listing.tables, showing->call->error);

    list_destinations(&listing);
    for (size_t i = 0; ok && i < count; i++) {
        if (!listing.tables.by_router[routers[i]].answered)
            continue;
        showing_begin_router(showing, routers[i]);
        (showing->call->json ? print_as_json : print_as_table)(&listing, routers[i]);
    }
    showing->has_prefixes |= listing.tables.names.prefix_count > names->prefix_count &&
                             !listing.of_prefixes && !showing->call->json;
    free(listing.rows);
    live_tables_free(&listing.tables);
    return ok;
}
