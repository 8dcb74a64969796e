#include "ctl/commands/experiment/results.h"

#include "ctl/cli/table.h"
#include "ctl/experiment/study/compare.h"

#include <stdio.h>

/* Milliseconds get three decimals in a CSV, and for people as many as they can use. */
static struct unit_text figure_text(const char *key, double figure, bool is_csv)
{
    struct unit_text it;

    if (!is_csv && strcmp(key, "max_utilization") == 0)
        snprintf(it.text, sizeof it.text, "%.1f%%", 100 * figure);
    else if (strstr(key, "_ms") || (!is_csv && strstr(key, "_mbit")))
        snprintf(it.text, sizeof it.text, "%.*f",
                 is_csv                     ? 3
                 : figure > 0 && figure < 1 ? 2
                                            : 1,
                 figure);
    else
        snprintf(it.text, sizeof it.text, "%.15g", figure);
    return it;
}

static void add_cell(struct table *table, const json_t *row, const char *key, bool is_csv)
{
    const json_t *value = json_object_get(row, key);
    struct spread spread = spread_of(json_object_get(row, "runs"), key);

    if (!value)
        value = json_array_get(json_object_get(row, "failed"), strcmp(key, "to") == 0);
    if (json_is_boolean(value))
        table_cell(table, "%s", json_is_true(value) ? "right" : "wrong");
    else if (json_is_array(value))
        table_cell(table, "%s → %s", item_text(value, 0), item_text(value, 1));
    else if (!json_is_number(value))
        table_cell(table, "%s", json_is_string(value) ? json_string_value(value) : "");
    else if (json_is_integer(value) && spread.most == spread.least)
        table_cell(table, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (spread.most == spread.least)
        table_cell(table, "%s", figure_text(key, json_number_value(value), is_csv).text);
    else
        table_cell(table, "%s (%s–%s)", figure_text(key, spread.median, is_csv).text,
                   figure_text(key, spread.least, is_csv).text,
                   figure_text(key, spread.most, is_csv).text);
}

static void write_for_csv(struct table *table, const json_t *row, const char *key)
{
    add_cell(table, row, key, true);
}

static void write_for_people(struct table *table, const json_t *row, const char *key)
{
    add_cell(table, row, key, false);
}

void print_rows(const struct call *call, const json_t *rows, const char *columns)
{
    if (option_given(call, "--csv"))
        table_print_csv(table_by(rows, columns, write_for_csv));
    else
        table_print(table_by(rows, columns, write_for_people));
}
