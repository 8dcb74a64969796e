/* ctl programs: one JSON document, which is also what the tables are drawn from. */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/commands/send/gateway/inventory.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/namespaces/namespaces.h"

#include <stdio.h>

/* Sets "up", and "problem" unless that is NULL. Takes over the text. */
static void set_state(json_t *row, char *problem)
{
    json_object_set_new(row, "up", json_boolean(!problem));
    if (problem)
        json_object_set_new(row, "problem", json_string(problem));
    free(problem);
}

static char *find_absence(const struct inventory *inventory, const char *router)
{
    return inventory_reply(inventory, router) ? NULL : text_format("%s is not running", router);
}

/* Packets that the kernel dropped because the device's queue was full. Only it knows of them. */
static json_int_t overflow_of(pid_t holder)
{
    enum { SEND_DROPS_COLUMN = 11 };
    AUTO_FREE char *path = text_format("/proc/%d/net/dev", (int)holder);
    AUTO(buffer) text = {0};
    json_int_t figure = 0;
    char *row =
        file_read(path, 1 << 20, &text, IGNORE_ERROR) ? strstr(text.data, MESH_DEVICE ":") : NULL;

    if (row) {
        row += strlen(MESH_DEVICE ":");
        for (int column = 0; column <= SEND_DROPS_COLUMN; column++)
            figure = strtoll(row, &row, 10);
    }
    return figure;
}

static json_t *describe_attached(const struct inventory *inventory, const char *router, json_t *ip)
{
    const json_t *device = json_object_get(inventory_reply(inventory, router), "device");
    bool is_here = lab_is_local(inventory->lab, names_find(&inventory->lab->names, router));
    pid_t holder = holder_pid(&inventory->lab->folder, router);
    json_t *row = json_pack("{sOso*}", "ip", ip, "holder", holder ? json_integer(holder) : NULL);
    char *problem = is_here && !holder ? text_copy("its namespace is gone; attach it again")
                                       : find_absence(inventory, router);

    if (!problem && !member_is_true(device, "open"))
        problem = text_copy("it has no device; attach it again");
    set_state(row, problem);
    json_object_update(row, json_object_get(device, "counts"));
    if (holder)
        json_object_set_new(row, "overflow", json_integer(overflow_of(holder)));
    return row;
}

static json_t *describe_exposed(const struct inventory *inventory, const char *id, json_t *entry)
{
    const char *from = json_text_or(entry, "from", "");
    const char *to = json_text_or(entry, "to", "");
    json_t *entrance =
        json_object_get(json_object_get(inventory_reply(inventory, from), "entrances"), id);
    json_t *exit = json_object_get(json_object_get(inventory_reply(inventory, to), "exits"), id);
    json_t *row = json_copy(entry);
    char *problem = find_absence(inventory, from);

    if (!problem)
        problem = find_absence(inventory, to);
    if (!problem && json_object_get(entrance, "problem"))
        problem = text_format("cannot listen: %s", json_text_or(entrance, "problem", ""));
    set_state(row, problem);
    json_object_set(row, "entrance", entrance ? json_object_get(entrance, "counts") : json_null());
    json_object_set(row, "exit", exit ? json_object_get(exit, "counts") : json_null());
    return row;
}

static void print_attached(json_t *attached)
{
    static const char *const keys[] = {"sent", "received", "too_big", "overflow", "unreachable"};
    struct table table = table_with("ROUTER|IP|SENT|RECEIVED|TOO BIG|OVERFLOW|UNREACHABLE|STATE");

    MEMBER_FOREACH (attached, router, row) {
        table_cell(&table, "%s", router);
        table_cell(&table, "%s", json_text_or(row, "ip", ""));
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            table_cell(&table, "%" JSON_INTEGER_FORMAT, member_count(row, keys[i]));
        table_cell(&table, "%s", json_text_or(row, "problem", "up"));
    }
    table_print(table);
}

static void print_exposed(json_t *exposed)
{
    static const char *const texts[] = {"listen", "from", "to", "target"};
    static const char *const at_entrance[] = {"clients", "sent", "received"};
    static const char *const at_both[] = {"too_big", "overflow", "refused"};
    struct table table =
        table_with("LISTEN|FROM|TO|TARGET|CLIENTS|SENT|REPLIES|TOO BIG|OVERFLOW|REFUSED|STATE");

    ITEM_FOREACH (exposed, index, row) {
        const json_t *entrance = json_object_get(row, "entrance");
        for (size_t i = 0; i < COUNT_OF(texts); i++)
            table_cell(&table, "%s", json_text_or(row, texts[i], ""));
        for (size_t i = 0; i < COUNT_OF(at_entrance); i++)
            table_cell(&table, "%" JSON_INTEGER_FORMAT, member_count(entrance, at_entrance[i]));
        for (size_t i = 0; i < COUNT_OF(at_both); i++)
            table_cell(&table, "%" JSON_INTEGER_FORMAT,
                       member_count(entrance, at_both[i]) +
                           member_count(json_object_get(row, "exit"), at_both[i]));
        table_cell(&table, "%s", json_text_or(row, "problem", "up"));
    }
    table_print(table);
}

static void print_tables(const json_t *result)
{
    json_t *attached = json_object_get(result, "attached");
    json_t *exposed = json_object_get(result, "exposed");
    bool any_attached = json_object_size(attached) > 0;
    bool any_exposed = json_array_size(exposed) > 0;

    if (any_attached)
        print_attached(attached);
    if (any_attached && any_exposed)
        putchar('\n');
    if (any_exposed)
        print_exposed(exposed);
    if (!any_attached && !any_exposed)
        puts("nothing is attached or exposed");
}

static bool programs_list(struct call *call, struct lab *lab)
{
    AUTO(inventory) inventory = {0};

    if (!lab_require_real_clock(lab, "a program beside the lab", call->error))
        return false;
    bool ok = inventory_take(call, lab, &inventory);
    json_t *attached = json_object();
    json_t *exposed = json_array();

    MEMBER_FOREACH (inventory.attached, key, value)
        json_object_set_new(attached, key, describe_attached(&inventory, key, value));
    MEMBER_FOREACH (inventory.exposed, key, value)
        json_array_append_new(exposed, describe_exposed(&inventory, key, value));
    return print_result(call, ok, json_pack("{soso}", "attached", attached, "exposed", exposed),
                        print_tables);
}

const struct command programs_commands[] = {
    {.name = "programs",
     .usage = "",
     .summary = "list what is attached and exposed, with its counts",
     .example = "ctl programs",
     .on_lab_even_dead = programs_list},
    {0},
};
