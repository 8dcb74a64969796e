/* One row a link, so that any tool for edge lists can read it. To lose nothing, a router's own keys
 * stand in columns such as source_as, the settings in the first row of a column of that name, and a
 * router without links in a row without a target. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/topology/csv.h"
#include "ctl/topology/export.h"

#include <stdio.h>

static void add_end(json_t *row, const char *end, const struct topology *topology, node_t node)
{
    json_auto_t *details = topology_flat_node(topology, node);

    json_object_del(details, "id");
    MEMBER_FOREACH (details, key, value) {
        char column[32];
        snprintf(column, sizeof column, "%s_%s", end, key);
        json_object_set(row, column, value);
    }
}

static json_t *make_rows(const struct topology *topology)
{
    AUTO_FREE bool *linked = allocate(topology->names.count + 1, sizeof *linked);
    json_t *rows = json_array();

    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        json_t *row = topology_link_to_json(topology, link);
        add_end(row, "source", topology, link->source);
        add_end(row, "target", topology, link->target);
        linked[link->source] = linked[link->target] = true;
        json_array_append_new(rows, row);
    }
    for (node_t node = 0; node < topology->names.count; node++) {
        if (linked[node])
            continue;
        json_t *row = json_pack("{ss}", "source", topology_name(topology, node));
        add_end(row, "source", topology, node);
        json_array_append_new(rows, row);
    }
    return rows;
}

void topology_write_csv(const struct topology *topology, struct buffer *out)
{
    json_auto_t *columns = json_pack("{sn sn sn}", "source", "target", "cost");
    json_auto_t *rows = make_rows(topology);

    json_object_set_new(json_array_get(rows, 0), "settings", topology_flat_settings(topology));
    ITEM_FOREACH (rows, i, row)
        json_object_update_missing(columns, row);
    MEMBER_FOREACH (columns, column, unused)
        buffer_printf(out, "%s,", column);
    out->data[out->length - 1] = '\n';
    ITEM_FOREACH (rows, i, row) {
        MEMBER_FOREACH (columns, column, unused) {
            const json_t *value = json_object_get(row, column);
            if (json_is_string(value))
                csv_add_text(out, json_string_value(value));
            else if (value)
                buffer_add_json(out, value);
            buffer_add_char(out, ',');
        }
        out->data[out->length - 1] = '\n';
    }
}
