#include "ctl/commands/send/loads.h"

#include "ctl/cli/table.h"
#include "ctl/commands/send/send_options.h"

#include <stdio.h>

enum { PRINTED_MAX = 40 };

bool loads_count(const struct call *call, struct lab *lab, json_t ***counts)
{
    return lab_ask_all(lab, json_pack("{ss}", "request", "links"), counts, call->error);
}

static int busiest_first(const void *a, const void *b)
{
    const json_t *first = *(json_t *const *)a, *second = *(json_t *const *)b;
    json_int_t more = member_count(second, "packets") - member_count(first, "packets");
    int order = name_compare(json_text_or(first, "source", ""), json_text_or(second, "source", ""));

    if (more)
        return more > 0 ? 1 : -1;
    return order ? order
                 : name_compare(json_text_or(first, "target", ""),
                                json_text_or(second, "target", ""));
}

bool loads_conclude(const struct call *call, struct lab *lab, json_t **before, json_t *result)
{
    json_t **after;

    if (!loads_count(call, lab, &after))
        return false;
    json_t *loads = json_array();
    for (node_t router = 0; router < lab->names.count; router++) {
        MEMBER_FOREACH (after[router], neighbor, link) {
            json_int_t now = member_count(link, "packets_sent");
            json_int_t then =
                member_count(json_object_get(before[router], neighbor), "packets_sent");
            /* A router that has restarted counts from 0 again. */
            json_array_append_new(loads, json_pack("{sssssI}", "source",
                                                   lab_router_name(lab, router), "target", neighbor,
                                                   "packets", now < then ? now : now - then));
        }
    }
    json_array_sort(loads, busiest_first);
    json_int_t most = member_count(json_array_get(loads, 0), "packets");
    ITEM_FOREACH (loads, index, link) {
        json_int_t hundredths = most ? member_count(link, "packets") * 10000 / most : 0;
        json_object_set_new(link, "percent", json_real((double)hundredths / 100));
    }
    json_object_set_new(result, "links", loads);
    lab_replies_free(lab, after);
    return true;
}

void loads_print(const json_t *result)
{
    const json_t *links = json_object_get(result, "links");
    size_t count = json_array_size(links);

    if (!count)
        return;
    struct table table = table_with("FROM|TO|PACKETS|OF THE BUSIEST");
    for (size_t i = 0; i < count && i < PRINTED_MAX; i++) {
        const json_t *link = json_array_get(links, i);
        table_cell(&table, "%s", json_text_or(link, "source", ""));
        table_cell(&table, "%s", json_text_or(link, "target", ""));
        table_cell(&table, "%lld", member_count(link, "packets"));
        table_cell(&table, "%.1f%%", member_number(link, "percent"));
    }
    putchar('\n');
    table_print(table);
    if (count > PRINTED_MAX)
        printf("and %zu less busy; --json lists all\n", count - PRINTED_MAX);
}
