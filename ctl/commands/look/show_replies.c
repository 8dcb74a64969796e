/* Topics whose JSON is the router's reply as it is. The table takes its columns from the reply. */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/table.h"
#include "ctl/commands/look/show.h"
#include "ctl/judge/offers.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/namespaces/guests.h"

#include <ctype.h>
#include <stdio.h>

struct replies {
    struct showing *showing;
    node_t first; /* the routers are consecutive */
    char **texts;
    bool has_failed;
};

static void keep(void *context, const struct answer *answer)
{
    struct replies *replies = context;

    if (replies->has_failed || answer->outcome == ASK_DEAD || answer->outcome == ASK_PAUSED)
        return;
    if (!replies->showing->is_single && answer->text &&
        text_starts_with(answer->text, "{\"error\"") &&
        guest_is_at(replies->showing->lab, answer->router)) {
        note("%s has a daemon, and is left out; ask its birdc or vtysh",
             lab_router_name(replies->showing->lab, answer->router));
        return;
    }
    replies->has_failed =
        !answer_check(replies->showing->lab, answer, replies->showing->call->error);
    if (!replies->has_failed)
        replies->texts[answer->router - replies->first] =
            text_copy_part(answer->text, answer->length);
}

/* Ends with NULL. */
static const char **list_keys(json_t *object, bool sorted)
{
    const char **keys = allocate(json_object_size(object) + 1, sizeof *keys);
    size_t count = 0;

    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        keys[count++] = json_object_iter_key(at);
    if (sorted)
        qsort(keys, count, sizeof *keys, name_compare_items);
    return keys;
}

static void add_value(struct table *table, json_t *value, const char *for_null)
{
    struct buffer text = {0};
    AUTO_FREE const char **keys = list_keys(value, true);

    if (json_is_array(value))
        buffer_add_joined(&text, value, ", ");
    else if (json_is_boolean(value))
        buffer_add_text(&text, json_is_true(value) ? "yes" : "no");
    else if (!json_is_object(value))
        buffer_add_text(&text, !value                ? "-"
                               : json_is_null(value) ? for_null
                                                     : json_scalar_text(value).text);
    for (const char **key = keys; *key; key++)
        buffer_printf(&text, "%s%s %s", key == keys ? "" : ", ", *key,
                      json_scalar_text(json_object_get(value, *key)).text);
    table_take(table, &text);
}

/* What tells OSPF's LSAs apart is written as Wireshark and real routers do. False for all else. */
static bool add_hexadecimal(struct table *table, const json_t *row, const char *key)
{
    int digits = strcmp(key, "sequence") == 0 ? 8 : strcmp(key, "checksum") == 0 ? 4 : 0;

    if (!digits || !json_is_string(json_object_get(row, "router_id")))
        return false;
    table_cell(table, "0x%0*x", digits, (unsigned)member_count(row, key));
    return true;
}

static void add_heading(struct table *table, const char *key, bool is_router)
{
    table_cell(table, is_router ? "VIA %s" : "%s", key);
    for (char *at = table->cells[table->count - 1]; !is_router && *at; at++)
        *at = (char)(*at == '_' ? ' ' : toupper((unsigned char)*at));
    table->columns++;
}

/* `reply` is a list of rows, or an object of them with the keys as a first column. */
static void print_rows(json_t *reply, const char *first_heading, bool are_distances)
{
    AUTO_FREE const char **names = list_keys(reply, true);
    size_t count = json_object_size(reply) + json_array_size(reply);
    json_auto_t *all_keys = json_object();
    struct table table = {0};

    for (size_t i = 0; i < count; i++)
        json_object_update(all_keys,
                           *names ? json_object_get(reply, names[i]) : json_array_get(reply, i));
    AUTO_FREE const char **columns = list_keys(all_keys, are_distances);
    if (*names)
        add_heading(&table, first_heading, false);
    for (const char **column = columns; *column; column++)
        add_heading(&table, *column, are_distances);
    for (size_t i = 0; i < count; i++) {
        json_t *row = *names ? json_object_get(reply, names[i]) : json_array_get(reply, i);
        if (*names)
            table_cell(&table, "%s", names[i]);
        for (const char **column = columns; *column; column++)
            if (!add_hexadecimal(&table, row, *column))
                add_value(&table, json_object_get(row, *column), are_distances ? "∞" : "-");
    }
    if (table.columns)
        table_print(table);
    else
        puts("none");
}

static void print_counters(json_t *reply, bool with_zeros)
{
    struct table table = table_with("COUNTER|VALUE");

    MEMBER_FOREACH (reply, key, value) {
        if (!with_zeros && json_is_integer(value) && json_integer_value(value) == 0)
            continue;
        table_cell(&table, "%s", key);
        add_value(&table, value, "-");
    }
    table_print(table);
}

static void print_infinities(struct lab *lab, node_t router)
{
    json_auto_t *explanations = lab_explain_infinities(lab, router);

    ITEM_FOREACH (explanations, index, each) {
        const json_t *names = json_object_get(each, "destinations");
        size_t count = json_array_size(names), shown = count > 6 ? 5 : count;
        printf("∞ via %s", json_text_or(each, "via", ""));
        for (size_t i = 0; i < shown; i++)
            printf("%s%s", i ? ", " : " to ", item_text(names, i));
        if (shown < count)
            printf(" and %zu more", count - shown);
        printf(": %s\n", json_text_or(each, "reason", ""));
    }
}

static void print_reply(const struct showing *showing, const char *text)
{
    json_auto_t *reply = json_loads(text, 0, NULL);

    if (strcmp(showing->topic, "counters") == 0)
        print_counters(reply, showing->is_single);
    else if (strcmp(showing->topic, "distances") == 0)
        print_rows(reply, "destination", true);
    else
        print_rows(reply,
                   strcmp(showing->topic, "lsdb") == 0    ? "origin"
                   : strcmp(showing->topic, "paths") == 0 ? "destination"
                                                          : "neighbor",
                   false);
}

bool show_reply(struct showing *showing, const node_t *routers, size_t count)
{
    struct replies replies = {showing, routers[0], allocate(count, sizeof(char *)), false};
    AUTO_FREE char *request = text_format("{\"request\":\"%s\"}", showing->topic);

    lab_ask_many(showing->lab, &(struct inquiry){.routers = routers,
                                                 .count = count,
                                                 .request = request,
                                                 .take = keep,
                                                 .context = &replies});
    for (size_t i = 0; i < count; i++) {
        if (!replies.has_failed && replies.texts[i]) {
            showing_begin_router(showing, routers[i]);
            if (showing->call->json)
                fputs(replies.texts[i], stdout);
            else
                print_reply(showing, replies.texts[i]);
            showing->has_infinity =
                strcmp(showing->topic, "distances") == 0 && strstr(replies.texts[i], ":null");
            if (showing->has_infinity && !showing->call->json)
                print_infinities(showing->lab, routers[i]);
        }
        free(replies.texts[i]);
    }
    free(replies.texts);
    return !replies.has_failed;
}
