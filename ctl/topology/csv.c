#include "ctl/topology/csv.h"

#define DIGITS "0123456789"

bool csv_needs_guard(const char *text)
{
    text += strspn(text, "' \t\r\n");
    return *text && strchr("=+-@", *text);
}

void csv_add_text(struct buffer *out, const char *text)
{
    buffer_add_text(out, csv_needs_guard(text) ? "\"'" : "\"");
    for (; *text; text++) {
        buffer_add(out, "\"", *text == '"');
        buffer_add_char(out, *text);
    }
    buffer_add_char(out, '"');
}

void csv_add_cell(struct buffer *out, const char *cell)
{
    const char *start = cell + (*cell == '-');
    const char *end = start + (*start == '0' ? 1 : strspn(start, DIGITS));

    if (end > start && *end == '.' && strspn(end + 1, DIGITS))
        end += 1 + strspn(end + 1, DIGITS);
    if (!*cell || (end > start && !*end))
        buffer_add_text(out, cell);
    else
        csv_add_text(out, cell);
}
