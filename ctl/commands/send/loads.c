#include "ctl/commands/send/loads.h"

#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/commands/send/send_options.h"

#include <stdio.h>

enum { PRINTED_MAX = 40 };

struct load {
    const char *source;
    const char *target;
    json_int_t packets;
};

int loads_count(const struct call *call, struct lab *lab, json_t ***counts)
{
    return lab_ask_all(lab, json_pack("{ss}", "request", "links"), counts, call->error);
}

static int busiest_first(const void *a, const void *b)
{
    const struct load *first = a;
    const struct load *second = b;
    int order = name_compare(first->source, second->source);

    if (first->packets != second->packets)
        return first->packets > second->packets ? -1 : 1;
    return order ? order : name_compare(first->target, second->target);
}

static json_t *describe(const struct load *loads, size_t count)
{
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++) {
        json_int_t hundredths = loads[0].packets ? loads[i].packets * 10000 / loads[0].packets : 0;
        json_array_append_new(list, json_pack("{sssssIsf}", "source", loads[i].source, "target",
                                              loads[i].target, "packets", loads[i].packets,
                                              "percent", (double)hundredths / 100));
    }
    return list;
}

int loads_conclude(const struct call *call, struct lab *lab, json_t **before, json_t *result)
{
    size_t capacity = 1;
    size_t count = 0;
    json_t **after;
    int status = loads_count(call, lab, &after);

    if (status != EXIT_DONE)
        return status;
    struct load *loads = allocate(capacity, sizeof *loads);
    for (node_t router = 0; router < lab->names.count; router++) {
        const char *neighbor;
        json_t *link;
        json_object_foreach (after[router], neighbor, link) {
            json_int_t now = member_count(link, "packets_sent");
            json_int_t then =
                member_count(json_object_get(before[router], neighbor), "packets_sent");
            RESERVE(loads, capacity, count + 1);
            /* A router that has restarted counts from 0 again. */
            loads[count++] = (struct load){lab_router_name(lab, router), neighbor,
                                           now < then ? now : now - then};
        }
    }
    qsort(loads, count, sizeof *loads, busiest_first);
    json_object_set_new(result, "links", describe(loads, count));
    free(loads);
    lab_replies_free(lab, after);
    return EXIT_DONE;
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
    table_print(&table);
    if (count > PRINTED_MAX)
        printf("and %zu less busy; --json lists all\n", count - PRINTED_MAX);
}
