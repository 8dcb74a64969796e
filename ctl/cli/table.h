/* Aligned tables, also as CSV. Fill the cells row by row, the headings first. */
#pragma once

#include "common/base/json.h"

/* Set `columns`, zero the rest. */
struct table {
    size_t columns;
    char **cells;
    size_t count;
    size_t capacity;
};

/* Starts a table from headings separated by '|'. */
struct table table_with(const char *headings);
/* A row for each object of a list. A column shows the key that its heading spells, or the one after
 * '=', as in "ROUTER=name|NEXT HOP". */
struct table table_of(const json_t *rows, const char *columns);
/* The same, with cells by a function of the caller's. */
typedef void cell_writer(struct table *table, const json_t *row, const char *key);
struct table table_by(const json_t *rows, const char *columns, cell_writer *write_cell);
/* Adds a column to a table that has no rows yet. */
void table_heading(struct table *table, const char *heading);
void table_cell(struct table *table, const char *format, ...) PRINTF_LIKE(2);

/* Takes the text over. */
void table_take(struct table *table, struct buffer *text);
/* A list is joined by commas, and nothing or null is "-". */
void table_value(struct table *table, const json_t *value);
/* Both print to standard output and free the table. */
void table_print(struct table table);
void table_print_csv(struct table table);
void table_free(struct table *table);

/* Columns that the text takes on a terminal. */
size_t text_width(const char *text);
