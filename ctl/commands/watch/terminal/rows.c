/* One router's forwarding table, set against what it was before the last change. */
#include "ctl/commands/watch/terminal/view.h"

#include "common/base/memory.h"
#include "ctl/lab/model/ask.h"

static json_t *make_row(const char *destination, const json_t *cost, const json_t *via)
{
    struct buffer hops = {0};

    buffer_add_joined(&hops, via, ", ");
    const char *unknown = hops.length ? "?" : "-";
    buffer_add_text(&hops, hops.length ? "" : "no route");
    return json_pack("{ssssso}", "destination", destination, "cost",
                     json_is_number(cost) ? json_scalar_text(cost).text : unknown, "via",
                     json_of_buffer(&hops));
}

/* By destination. */
static json_t *read_table(const json_t *reply)
{
    const json_t *neighbors = json_object_get(reply, "neighbors");
    json_t *rows = json_object();

    ITEM_FOREACH (json_object_get(reply, "routes"), index, route) {
        const char *destination = item_text(route, 0);
        const json_t *ports = json_array_get(route, 2);
        json_auto_t *via = json_array();
        for (size_t i = 0; i < json_array_size(ports); i++)
            json_array_append(via, json_array_get(neighbors, (size_t)json_integer_value(
                                                                 json_array_get(ports, i))));
        json_object_set_new(rows, destination,
                            make_row(destination, json_array_get(route, 1), via));
    }
    return rows;
}

static void mark_row(json_t *rows, const char *destination, const json_t *was)
{
    json_auto_t *before =
        make_row(destination, json_object_get(was, "cost"), json_object_get(was, "via"));

    if (!json_object_get(rows, destination))
        json_object_set_new(rows, destination, make_row(destination, NULL, NULL));
    json_t *row = json_object_get(rows, destination);
    if (!json_equal(row, before))
        json_object_set_new(row, "was",
                            json_array_size(json_object_get(was, "via"))
                                ? json_sprintf("%s via %s", json_text_or(before, "cost", ""),
                                               json_text_or(before, "via", ""))
                                : json_string("no route"));
}

static void mark_changes(const struct monitor *monitor, const char *router, json_t *rows)
{
    const struct names *names = feed_names(monitor->feed);
    const struct change *change = &monitor->history.change;
    node_t node = names_find(names, router);
    AUTO_FREE bool *seen = allocate(names->count, sizeof *seen);

    for (size_t i = 0; i < change->count; i++) {
        const struct record *record = &change->records[i];
        if (record->router != node || record->destination == NO_NODE || seen[record->destination])
            continue;
        seen[record->destination] = true;
        json_auto_t *event = json_loads(record->json, 0, NULL);
        mark_row(rows, names_text(names, record->destination), json_object_get(event, "was"));
    }
}

static int compare_rows(const void *a, const void *b)
{
    const json_t *first = *(json_t *const *)a;
    const json_t *second = *(json_t *const *)b;
    int order = !json_object_get(first, "was") - !json_object_get(second, "was");

    return order ? order
                 : name_compare(json_text_or(first, "destination", ""),
                                json_text_or(second, "destination", ""));
}

json_t *rows_fetch(const struct monitor *monitor, node_t router)
{
    json_auto_t *reply = NULL;

    lab_ask(monitor->lab, router, json_pack("{ss}", "request", "routes"), 2 * SECOND, &reply,
            IGNORE_ERROR);
    json_auto_t *rows = read_table(reply);
    if (reply)
        mark_changes(monitor, lab_router_name(monitor->lab, router), rows);
    json_t *list = json_array();
    for (void *at = json_object_iter(rows); at; at = json_object_iter_next(rows, at))
        json_array_append(list, json_object_iter_value(at));
    json_array_sort(list, compare_rows);
    return list;
}
