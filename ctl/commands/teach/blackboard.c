#include "ctl/commands/teach/blackboard.h"

#include "common/base/json.h"
#include "ctl/cli/print.h"

#include <stdio.h>

/* Past this many, the list of settled routers would crowd out the table. */
enum { SETTLED_LISTED_MAX = 12 };
enum { TIES_LISTED_MAX = 5 };

static struct buffer route_text(const json_t *route)
{
    const json_t *cost = json_object_get(route, "cost");
    struct buffer text = {0};

    if (!cost)
        buffer_add_text(&text, "∞");
    else
        buffer_printf(&text, "%s via ", json_is_null(cost) ? "?" : json_scalar_text(cost).text);
    buffer_add_joined(&text, json_object_get(route, "via"), ", ");
    return text;
}

static void add_route(struct table *table, const json_t *route)
{
    struct buffer text = route_text(route);

    table_take(table, &text);
}

static void add_settled(struct table *table, const json_t *step, size_t router_count)
{
    const json_t *settled = json_object_get(step, "settled");
    struct buffer text = {0};

    if (router_count <= SETTLED_LISTED_MAX)
        buffer_add_joined(&text, settled, " ");
    else
        buffer_printf(&text, "+ %s", item_text(settled, json_array_size(settled) - 1));
    if (json_object_get(step, "tied"))
        buffer_add_text(&text, " (tie)");
    table_take(table, &text);
}

static void add_estimate(struct table *table, const json_t *cell)
{
    struct buffer text = {0};

    if (json_is_object(cell))
        buffer_printf(&text, "%s,%s%s", json_scalar_text(json_object_get(cell, "cost")).text,
                      json_text_or(cell, "previous", ""),
                      json_object_get(cell, "also") ? " or " : "");
    else if (cell)
        buffer_add_text(&text, "∞");
    buffer_add_joined(&text, json_object_get(cell, "also"), " or ");
    table_take(table, &text);
}

static void print_first_tie(const json_t *steps)
{
    ITEM_FOREACH (steps, index, step) {
        const json_t *tied = json_object_get(step, "tied");
        if (!tied)
            continue;
        printf("in step %zu, %s ties with %s", index,
               item_text(json_object_get(step, "settled"), index), item_text(tied, 0));
        for (size_t i = 1; i < json_array_size(tied) && i < TIES_LISTED_MAX; i++)
            printf(", %s", item_text(tied, i));
        printf("%s; any order gives the same costs, and --prefer picks one\n",
               json_array_size(tied) > TIES_LISTED_MAX ? " and more" : "");
        return;
    }
}

struct table table_of_search(const json_t *explanation)
{
    const char *source = json_text_or(explanation, "router", "");
    const json_t *routers = json_object_get(explanation, "routers");
    const json_t *steps = json_object_get(explanation, "steps");
    bool settles = json_object_get(json_array_get(steps, 0), "settled") != NULL;
    struct table table = table_with(settles ? "STEP|SETTLED" : "STEP");

    for (size_t i = 0; i < json_array_size(routers); i++)
        if (strcmp(item_text(routers, i), source) != 0)
            table_heading(&table, item_text(routers, i));
    ITEM_FOREACH (steps, index, step) {
        table_cell(&table, "%zu", index);
        if (settles)
            add_settled(&table, step, json_array_size(routers));
        for (size_t i = 0; i < json_array_size(routers); i++)
            if (strcmp(item_text(routers, i), source) != 0)
                add_estimate(
                    &table, json_object_get(json_object_get(step, "costs"), item_text(routers, i)));
    }
    return table;
}

static void print_difference(const json_t *explanation, const char *source, bool towards)
{
    json_t *differs = json_object_get(explanation, "differs");
    void *first = json_object_iter(differs);

    if (!first)
        return;
    const char *other = json_object_iter_key(first);
    const char *from = towards ? other : source;
    const char *to = towards ? source : other;
    AUTO(buffer) live = route_text(json_object_iter_value(first));
    AUTO(buffer) found = route_text(json_object_get(json_object_get(explanation, "routes"), other));
    printf("%zu live route%s: that of %s to %s is %s, not %s; \"ctl why\" gives the reason\n",
           json_object_size(differs), json_object_size(differs) == 1 ? " differs" : "s differ",
           from, to, live.data, found.data);
}

static const json_t *cell_of(const json_t *step, const char *from, const char *to)
{
    return json_object_get(json_object_get(json_object_get(step, "costs"), from), to);
}

static void print_matrix(const json_t *routers, const json_t *step, const json_t *before)
{
    struct table table = table_with("FROM");

    for (size_t column = 0; column < json_array_size(routers); column++)
        table_heading(&table, item_text(routers, column));
    for (size_t row = 0; row < json_array_size(routers); row++) {
        const char *from = item_text(routers, row);
        table_cell(&table, "%s", from);
        for (size_t column = 0; column < json_array_size(routers); column++) {
            const char *to = item_text(routers, column);
            const json_t *cost = cell_of(step, from, to);
            table_cell(&table, "%s%s", json_is_null(cost) ? "∞" : json_scalar_text(cost).text,
                       json_equal(cost, cell_of(before, from, to)) ? "" : "*");
        }
    }
    table_print(table);
}

static void print_matrices(const json_t *routers, const json_t *steps)
{
    ITEM_FOREACH (steps, index, step) {
        if (index == 0)
            puts("step 0: direct links only");
        else
            printf("\nstep %zu: also through %s\n", index, json_text_or(step, "through", ""));
        print_matrix(routers, step, index ? json_array_get(steps, index - 1) : step);
    }
}

void print_explanation(const json_t *explanation)
{
    const char *source = json_text_or(explanation, "router", "");
    const json_t *steps = json_object_get(explanation, "steps");
    const char *rule = json_text_or(explanation, "overruled_by", NULL);
    bool towards = member_is_true(explanation, "towards");

    if (json_object_get(explanation, "routes")) {
        printf(towards ? "cost to %s, and next hop\n" : "cost from %s, and previous router\n",
               source);
        table_print(table_of_search(explanation));
        print_first_tie(steps);
    } else {
        print_matrices(json_object_get(explanation, "routers"), steps);
    }
    if (rule)
        printf("these are least costs, but here %s which routes are used\n",
               strcmp(rule, "policy") == 0 ? "policy decides" : "areas decide");
    print_difference(explanation, source, towards);
}

static void print_summary(const json_t *round)
{
    size_t changes = json_array_size(json_object_get(round, "changes"));
    size_t messages = (size_t)member_count(round, "messages");

    printf("%sround %zu%s: ", color(COLOR_BOLD), (size_t)member_count(round, "round"),
           color(COLOR_PLAIN));
    if (messages == 0 && changes == 0)
        printf("nothing to send");
    else
        printf("%zu message%s, %zu route%s changed", messages, plural(messages), changes,
               plural(changes));
    puts(member_is_true(round, "settled") ? "; routing has settled" : "");
    MEMBER_FOREACH (json_object_get(round, "learned"), router, origins) {
        AUTO(buffer) text = {0};
        buffer_add_joined(&text, origins, ", ");
        printf("%s learned the links of %s\n", router, buffer_text(&text));
    }
}

static void write_change_cell(struct table *table, const json_t *change, const char *key)
{
    const json_t *value = json_object_get(change, key);

    (json_is_string(value) ? table_value : add_route)(table, value);
}

void print_round(const json_t *round)
{
    const json_t *changes = json_object_get(round, "changes");

    print_summary(round);
    if (json_array_size(changes))
        table_print(table_by(changes, "ROUTER|DESTINATION|BEFORE|AFTER", write_change_cell));
    fflush(stdout);
}

static void add_row(struct table *table, json_t *columns, const json_t *row)
{
    MEMBER_FOREACH (columns, router, ignored)
        add_route(table, json_object_get(row, router));
}

struct table table_of_rounds(const json_t *result, const char *first_label)
{
    struct table table = table_with("ROUND");
    json_t *start = json_object_get(result, "start");

    MEMBER_FOREACH (start, router, item)
        table_heading(&table, router);
    table_cell(&table, "%s", first_label);
    add_row(&table, start, start);
    ITEM_FOREACH (json_object_get(result, "rounds"), index, item) {
        if (json_object_get(item, "from"))
            table_cell(&table, "%s to %s", json_text_or(item, "from", ""),
                       json_text_or(item, "at", "all"));
        else
            table_value(&table, json_object_get(item, "round"));
        add_row(&table, start, json_object_get(item, "routes"));
    }
    return table;
}

void print_rounds_as_table(const json_t *result)
{
    const json_t *rounds = json_object_get(result, "rounds");
    const json_t *last = json_array_get(rounds, json_array_size(rounds) - 1);

    if (!last)
        return;
    ITEM_FOREACH (rounds, index, round)
        if (json_object_size(json_object_get(round, "learned")))
            print_summary(round);
    table_print(table_of_rounds(result, "before"));
    if (member_is_true(last, "settled"))
        print_summary(last);
}
