#include "ctl/topology/rows.h"

#include "common/base/memory.h"
#include "common/network/names.h"
#include "ctl/topology/csv.h"

#include <ctype.h>

/* A matrix of the most routers, and some margin. */
enum { CELLS_MAX = ROUTERS_MAX + 100 };

static const char no_break_space[] = "\u00a0", zero_width_space[] = "\u200b";

static bool starts_with(const char *text, const char *start)
{
    return *text == *start && strncmp(text, start, strlen(start)) == 0;
}

/* Most bytes can be told at a glance to begin no blank, quote, comment or rule. */
static inline bool is_ordinary(char byte)
{
    return (byte >= '0' && byte <= '9') || ((byte | ' ') >= 'a' && (byte | ' ') <= 'z') ||
           ((byte & 0x80) && byte != '\xc2' && byte != '\xe2');
}

static void move_to(struct rows *rows, const char *place)
{
    while ((rows->at = memchr(rows->at, '\n', (size_t)(place - rows->at)))) {
        size_t ends = strspn(rows->at, "\n");
        rows->at += ends;
        rows->line += ends;
    }
    rows->at = place;
}

/* The bytes of the padding character at `at`, or 0 if it is none. */
static inline size_t blank_length(const struct rows *rows, const char *at)
{
    if ((signed char)*at > ' ')
        return 0;
    if (*at == ' ' || (*at == '\t' && rows->separator != '\t'))
        return 1;
    if (starts_with(at, no_break_space))
        return sizeof no_break_space - 1;
    return starts_with(at, zero_width_space) ? sizeof zero_width_space - 1 : 0;
}

static const char *skip_blanks(const struct rows *rows, const char *at)
{
    for (size_t length; (length = blank_length(rows, at));)
        at += length;
    return at;
}

static bool ends_cell(const struct rows *rows, const char *at)
{
    return !*at || *at == '\n' || *at == rows->separator ||
           (rows->separator == ' ' && blank_length(rows, at));
}

/* For a # or // after a blank. Where cells may hold spaces, "Router #1" is a name and "port # 4" a
 * remark, so there a comment follows only a figure that ends the row. */
static bool starts_comment(const struct rows *rows, struct row *row, const char *at)
{
    const char stops[] = {rows->separator, '\n', '\0'};

    if (*at != '#' && !starts_with(at, "// "))
        return false;
    if (rows->separator == ' ')
        return true;
    bool is_last = row->written >= (rows->columns ? rows->columns : 3) ||
                   at[strcspn(at, stops)] != rows->separator;
    if (is_last && row->written > 2 &&
        isdigit((unsigned char)row->text.data[row->starts[row->written - 1]]))
        return true;
    if (is_last && !rows->columns && (*at == '/' || at[1] == ' '))
        row->fault = "this may end in a comment or in a name; quote the name";
    return false;
}

static void read_bare(struct rows *rows, struct row *row)
{
    const char *start = rows->at;

    const char *end = start;
    while (end - start < BARE_CELL_MAX_BYTES &&
           (is_ordinary(*end) || *end == '.' || *end == '_' ||
            (*end == ' ' && rows->separator != ' ' && is_ordinary(end[1]))))
        end++;
    buffer_add(&row->text, start, (size_t)(end - start));
    rows->at = end;
    while (!ends_cell(rows, rows->at)) {
        const char *next = skip_blanks(rows, rows->at);
        if (next - start > BARE_CELL_MAX_BYTES) {
            row->fault = "a cell is longer than the limit of 64 KiB";
            rows->at = strchrnul(next, '\n');
            return;
        }
        if (next == rows->at)
            next++;
        else if (ends_cell(rows, next) || starts_comment(rows, row, next))
            return;
        for (; rows->at < next; rows->at++) {
            /* A no-break space is a space to whoever typed it. */
            bool no_break = starts_with(rows->at, no_break_space);
            buffer_add(&row->text, no_break ? " " : rows->at, 1);
            rows->at += no_break;
        }
    }
}

/* Double quotes may span lines, and stand doubled inside. */
static void read_quoted(struct rows *rows, struct row *row)
{
    const char *at = rows->at + 1, *quote;

    for (; (quote = strchr(at, '"')); at = quote + 2) {
        buffer_add(&row->text, at, (size_t)(quote - at) + (quote[1] == '"'));
        if (quote[1] != '"')
            break;
    }
    if (!quote)
        row->fault = "a quote is not closed; the file may be cut off";
    move_to(rows, quote ? quote + 1 : strchr(at, '\0'));
}

/* Apostrophes also start names, so these count as quotes only if the cell ends with their mate. */
static bool read_typed_quotes(struct rows *rows, struct row *row, const char *open,
                              const char *close)
{
    if (!starts_with(rows->at, open))
        return false;
    const char *start = rows->at + strlen(open), *end = start;
    while (*end && *end != '\n' && end - start <= NAME_MAX_BYTES && !starts_with(end, close))
        end++;
    if (!starts_with(end, close) || !ends_cell(rows, end + strlen(close)))
        return false;
    buffer_add(&row->text, start, (size_t)(end - start));
    rows->at = end + strlen(close);
    return true;
}

static void read_content(struct rows *rows, struct row *row)
{
    if (*rows->at == '"') {
        read_quoted(rows, row);
        const char *next = skip_blanks(rows, rows->at);
        if (ends_cell(rows, rows->at) || ends_cell(rows, next) || *next == '#')
            return;
        row->fault = "text follows a closing quote; inside quotes, write \"\" for one";
        read_bare(rows, row);
    } else if (*rows->at == '{' && row->written == 3) {
        /* NetworkX ends the line with a dictionary. */
        size_t length = strcspn(rows->at, "\n");
        buffer_add(&row->text, rows->at, length);
        rows->at += length;
    } else if (is_ordinary(*rows->at) || (!read_typed_quotes(rows, row, "'", "'") &&
                                          !read_typed_quotes(rows, row, "“", "”"))) {
        read_bare(rows, row);
    }
}

static void read_cell(struct rows *rows, struct row *row)
{
    size_t start = row->text.length;

    if (row->written == row->capacity)
        RESERVE(row->starts, row->capacity, row->written + 1);
    row->starts[row->written++] = start;
    buffer_add_text(&row->text, "");
    read_content(rows, row);
    const char *cell = row->text.data + start;
    row->starts[row->written - 1] = start + (*cell == '\'' && csv_needs_guard(cell));
    if (*cell)
        row->count = row->written;
    buffer_add_char(&row->text, '\0');
}

/* "A -> B 2" and "A -- B 2". */
static void skip_arrow(struct rows *rows)
{
    static const char *const arrows[] = {"-- ", "-> ", "<-> ", "→ ", "↔ "};

    for (size_t i = 0; i < COUNT_OF(arrows); i++)
        if (starts_with(rows->at, arrows[i]))
            rows->at = skip_blanks(rows, rows->at + strlen(arrows[i]));
}

static void read_cells(struct rows *rows, struct row *row)
{
    for (size_t i = 0; i < rows->indent && *rows->at == rows->separator; i++)
        rows->at = skip_blanks(rows, rows->at + 1);
    while (row->written < CELLS_MAX) {
        read_cell(rows, row);
        rows->at = skip_blanks(rows, rows->at);
        if (rows->separator == ' ' && row->written == 1)
            skip_arrow(rows);
        if (rows->separator != ' ' && *rows->at == rows->separator)
            rows->at = skip_blanks(rows, rows->at + 1);
        else if (rows->separator != ' ' || !*rows->at || *rows->at == '\n' ||
                 starts_comment(rows, row, rows->at))
            return;
    }
    row->fault = "the row has more cells than the limit of routers";
}

static size_t comment_mark_length(const char *line)
{
    return *line == '#' || *line == '%' ? 1 : starts_with(line, "//") ? 2 : 0;
}

static bool is_decoration(const char *line)
{
    size_t rule = strspn(line, "-=_+|: \t");

    return comment_mark_length(line) || starts_with(line, "```") ||
           (rule >= 3 && strchr("\n", line[rule]));
}

/* A spreadsheet may save a million rows with nothing in them. */
static void skip_empty_lines(struct rows *rows)
{
    if (is_ordinary(*rows->at))
        return;
    size_t empty = strspn(rows->at, (const char[]){' ', '\t', '\n', rows->separator, '\0'});
    const char *last = memrchr(rows->at, '\n', empty);
    if (last)
        move_to(rows, last + 1);
}

static void read_line(struct rows *rows, struct row *row)
{
    const char *start = rows->at + (is_ordinary(*rows->at) ? 0 : strspn(rows->at, " \t"));
    size_t mark = comment_mark_length(start);

    row->marked = mark && rows->with_marked && rows->separator != ' ' && start[mark] != ' ';
    if (row->marked) {
        /* A quote in a comment need not be closed. */
        AUTO_FREE char *line = text_copy_part(rows->at, strcspn(rows->at, "\n"));
        read_cells(&(struct rows){line, .separator = rows->separator, .columns = rows->columns},
                   row);
    } else if (is_ordinary(*start) || !is_decoration(start)) {
        read_cells(rows, row);
    }
}

static bool is_end_mark(const char *line)
{
    if (is_ordinary(*line) && *line != 'E' && *line != 'e')
        return false;
    line += strspn(line, " \t");
    size_t length = strncasecmp(line, "END", 3) == 0 || strncasecmp(line, "EOF", 3) == 0 ? 3
                    : starts_with(line, "-1")                                            ? 2
                                                                                         : 0;
    if (!length)
        return false;
    for (line += length; *(line += strspn(line, " \t\n,;")) == '#';)
        line = strchrnul(line, '\n');
    return !*line;
}

bool rows_next(struct rows *rows, struct row *row)
{
    while (skip_empty_lines(rows),
           *rows->at && (!rows->end || rows->at < rows->end) && !is_end_mark(rows->at)) {
        row->line = rows->line;
        row->count = row->written = row->text.length = 0;
        row->fault = NULL;
        rows->at = skip_blanks(rows, rows->at);
        read_line(rows, row);
        rows->at = strchrnul(rows->at, '\n');
        row->unfinished = !*rows->at;
        rows->at += !row->unfinished;
        rows->line++;
        if (row->count || row->fault)
            return true;
    }
    row_free(row);
    return false;
}

size_t row_indent(const struct row *row)
{
    size_t empty = 0;

    while (empty < row->count && !*row_cell(row, empty))
        empty++;
    return empty;
}

void row_free(struct row *row)
{
    buffer_free(&row->text);
    free(row->starts);
    *row = (struct row){0};
}
