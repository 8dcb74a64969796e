/* ctl show prefixes */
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
    struct row *rows;
    size_t count;
};

static void list_prefixes(struct listing *listing, const struct lab *lab)
{
    listing->rows = allocate(listing->tables.names.prefix_count, sizeof *listing->rows);
    for (node_t node = (node_t)lab->names.count; node < listing->tables.names.count; node++)
        if (live_prefix(&listing->tables, node))
            listing->rows[listing->count++] =
                (struct row){live_prefix(&listing->tables, node)->prefix, node};
    qsort(listing->rows, listing->count, sizeof *listing->rows, prefix_compare);
}

static void print_as_json(const struct listing *listing, node_t router)
{
    struct buffer out = {0};

    for (const struct row *row = listing->rows; row < listing->rows + listing->count; row++) {
        const struct live_entry *entry = live_entry(&listing->tables, router, row->destination);
        if (!entry)
            continue;
        buffer_printf(&out, "%s\"%s\": ", out.length ? ", " : "",
                      names_text(&listing->tables.names, row->destination));
        if (entry->route.via_count)
            show_route_as_json(&listing->tables, router, &entry->route, &out);
        else
            buffer_printf(&out, "{\"cost\": 0, \"via\": []%s}",
                          live_entry_delivers(entry) ? "" : ", \"discard\": true");
    }
    printf("{%s}", buffer_text(&out));
    buffer_free(&out);
}

static void print_as_table(const struct listing *listing, node_t router)
{
    struct table table = table_with("PREFIX|COST|VIA");

    for (const struct row *row = listing->rows; row < listing->rows + listing->count; row++) {
        const struct live_entry *entry = live_entry(&listing->tables, router, row->destination);
        if (!entry)
            continue;
        table_cell(&table, "%s", names_text(&listing->tables.names, row->destination));
        table_cell(&table, "%s",
                   !entry->route.via_count             ? "0"
                   : entry->route.cost < COST_INFINITY ? cost_text(entry->route.cost).text
                                                       : "-");
        if (entry->route.via_count)
            show_next_hops(&listing->tables, router, &entry->route, &table);
        else
            table_cell(&table, live_entry_delivers(entry) ? "(own)" : "(discard)");
    }
    table_print(table);
}

int show_prefixes(struct showing *showing, const node_t *routers, size_t count)
{
    struct listing listing = {0};
    int status = lab_tables(showing->lab, &showing->lab->names, routers, count, &listing.tables,
                            showing->call->error);

    list_prefixes(&listing, showing->lab);
    for (size_t i = 0; status == EXIT_DONE && i < count; i++) {
        if (!listing.tables.by_router[routers[i]].answered)
            continue;
        showing_begin_router(showing, routers[i]);
        (showing->call->json ? print_as_json : print_as_table)(&listing, routers[i]);
    }
    free(listing.rows);
    live_tables_free(&listing.tables);
    return status;
}
