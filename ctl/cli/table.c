#include "ctl/cli/table.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/print.h"
#include "ctl/topology/csv.h"
#include "ctl/topology/keys.h"

#include <stdarg.h>
#include <stdio.h>
#include <utf8proc.h>

#define PLAIN_HEADING "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_ "

struct table table_with(const char *headings)
{
    struct table table = {0};

    for (;; headings++) {
        int length = (int)strcspn(headings, "|");
        table_cell(&table, "%.*s", length, headings);
        table.columns++;
        headings += length;
        if (!*headings)
            return table;
    }
}

static void write_value(struct table *table, const json_t *row, const char *key)
{
    table_value(table, json_object_get(row, key));
}

struct table table_of(const json_t *rows, const char *columns)
{
    return table_by(rows, columns, write_value);
}

struct table table_by(const json_t *rows, const char *columns, cell_writer *write_cell)
{
    struct table table = table_with(columns);
    AUTO(words) keys = {0};

    for (size_t i = 0; i < table.columns; i++) {
        char *key = table.cells[i];
        const char *heading = strsep(&key, "=");
        words_add(&keys, key ? key : key_plain(heading).text);
    }
    for (size_t row = 0; row < json_array_size(rows); row++)
        for (size_t i = 0; i < keys.count; i++)
            write_cell(&table, json_array_get(rows, row), keys.list[i]);
    return table;
}

void table_heading(struct table *table, const char *heading)
{
    table_cell(table, "%s", heading);
    table->columns++;
}

void table_value(struct table *table, const json_t *value)
{
    struct buffer text = {0};

    if (json_is_array(value))
        buffer_add_joined(&text, value, ", ");
    else
        buffer_add_text(&text, !value || json_is_null(value) ? "-" : json_scalar_text(value).text);
    table_take(table, &text);
}

void table_take(struct table *table, struct buffer *text)
{
    table_cell(table, "%s", buffer_text(text));
    buffer_free(text);
}

void table_cell(struct table *table, const char *format, ...)
{
    char *text;
    va_list arguments;

    va_start(arguments, format);
    /* Most of a large table is such cells, and printf would take most of its time. */
    if (strcmp(format, "%s") == 0)
        text = text_copy(va_arg(arguments, const char *));
    else if (vasprintf(&text, format, arguments) < 0)
        text = text_copy("");
    va_end(arguments);
    RESERVE(table->cells, table->capacity, table->count + 1);
    table->cells[table->count++] = text;
}

size_t text_width(const char *text)
{
    size_t length = strlen(text);
    size_t width = 0;

    while (width < length && (unsigned char)text[width] < 0x80)
        width++;
    for (size_t at = width; at < length;) {
        uint32_t character;
        size_t size = utf8_decode(text + at, length - at, &character);
        width += size && character >= 0x300 ? (size_t)utf8proc_charwidth((int32_t)character) : 1;
        at += size ? size : 1;
    }
    return width;
}

void table_free(struct table *table)
{
    for (size_t i = 0; i < table->count; i++)
        free(table->cells[i]);
    free(table->cells);
    *table = (struct table){0};
}

void table_print(struct table table)
{
    AUTO_FREE size_t *widths = allocate(table.columns, sizeof *widths);
    size_t padding = 0;

    for (size_t i = 0; i < table.count; i++) {
        size_t width = text_width(table.cells[i]);
        if (width > widths[i % table.columns])
            widths[i % table.columns] = width;
    }
    fputs(color(COLOR_BOLD), stdout);
    for (size_t i = 0; i < table.count; i++) {
        size_t column = i % table.columns;
        /* Padding waits for the next text, so that no line ends in spaces. */
        if (*table.cells[i]) {
            for (; padding > 0; padding--)
                putchar_unlocked(' ');
            fputs_unlocked(table.cells[i], stdout);
        }
        padding += widths[column] - text_width(table.cells[i]) + 2;
        if (column + 1 == table.columns) {
            puts(i == column ? color(COLOR_PLAIN) : "");
            padding = 0;
        }
    }
    table_free(&table);
}

void table_print_csv(struct table table)
{
    AUTO(buffer) text = {0};

    for (size_t i = 0; i < table.count; i++) {
        const char *cell = table.cells[i];
        if (i / table.columns == 0 && !cell[strspn(cell, PLAIN_HEADING)])
            buffer_add_text(&text, cell);
        else
            csv_add_cell(&text, cell);
        buffer_add_char(&text, (i + 1) % table.columns ? ',' : '\n');
    }
    fputs(buffer_text(&text), stdout);
    table_free(&table);
}
