/* Aligned tables, also as CSV. Fill the cells row by row, the headings first. */
#pragma once

#include "common/base/buffer.h"

/* Set `columns`, zero the rest. */
struct table {
    size_t columns;
    char **cells;
    size_t count;
    size_t capacity;
};

/* Starts a table from headings separated by '|'. */
struct table table_with(const char *headings);
void table_cell(struct table *table, const char *format, ...) PRINTF_LIKE(2);

/* Both print to standard output and free the table. */
void table_print(struct table *table);
void table_print_csv(struct table *table);
void table_free(struct table *table);

/* Columns that the text takes on a terminal. */
size_t text_width(const char *text);
