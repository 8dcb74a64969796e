/* Cuts text into rows of cells, as spreadsheets quote them and as people type them. Comments, rules
 * of dashes and rows with nothing in them are passed over. */
#pragma once

#include "common/base/buffer.h"

enum { BARE_CELL_MAX_BYTES = 1 << 16 };

/* A place in the text. Copy it to read the same rows again. */
struct rows {
    const char *at;
    size_t line;
    char separator;   /* ' ' is any run of spaces and tabs */
    size_t indent;    /* empty cells that every row starts with */
    const char *end;  /* NULL: that of the text */
    size_t columns;   /* that a header names; 0: there is none */
    bool with_marked; /* lines such as "#1,B,2" are rows too */
};

/* A zeroed row is ready to be read into. */
struct row {
    size_t line;
    size_t count;      /* up to the last cell that holds anything */
    size_t written;    /* with the empty ones after that */
    bool unfinished;   /* the file ends in this row, without a line end */
    bool marked;       /* it starts like a comment */
    const char *fault; /* why the cells cannot be trusted, or NULL */
    struct buffer text;
    size_t *starts;
    size_t capacity;
};

static inline struct rows rows_of(const char *text, char separator)
{
    return (struct rows){.at = text, .line = 1, .separator = separator};
}

/* False at the end of the text, or at a last line that says END. The row is then freed. */
bool rows_next(struct rows *rows, struct row *row);
void row_free(struct row *row);

/* How many empty cells the row starts with. */
size_t row_indent(const struct row *row);

/* Empty past the last cell. */
static inline const char *row_cell(const struct row *row, size_t column)
{
    return column < row->count ? row->text.data + row->starts[column] : "";
}
