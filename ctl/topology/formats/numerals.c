#include "ctl/topology/formats/numerals.h"

#include <ctype.h>

#define DIGITS "0123456789"

/* The digits and marks at the start of a cell, after any sign. */
struct numeral {
    const char *start, *end;
    bool as_point, as_comma; /* it is well formed with this as the decimal mark */
};

/* The bytes of a mark that only ever groups thousands, or 0. */
static size_t spacer_length(const char *at)
{
    static const char *const spacers[] = {" ", "'", "’", "\u00a0", "\u202f", NULL};

    for (const char *const *spacer = spacers; *spacer; spacer++)
        if (*at == **spacer && strncmp(at, *spacer, strlen(*spacer)) == 0)
            return strlen(*spacer);
    return 0;
}

/* Where the number ends if `decimal` is its decimal mark. */
static const char *scan_number(const char *start, char decimal, char grouping)
{
    size_t leading = strspn(start, DIGITS);
    const char *at = start + leading;

    while (leading >= 1 && leading <= 3 && *start != '0') {
        size_t mark = *at == grouping ? 1 : spacer_length(at);
        if (!mark || strspn(at + mark, DIGITS) != 3)
            break;
        at += mark + 3;
    }
    if (*at == decimal && isdigit((unsigned char)at[1]))
        at += 1 + strspn(at + 1, DIGITS);
    return at;
}

static struct numeral scan_numeral(const char *cell)
{
    const char *start = cell + (*cell == '-' || *cell == '+');
    const char *point = scan_number(start, '.', ','), *comma = scan_number(start, ',', '.');
    const char *end = point > comma ? point : comma;

    return (struct numeral){start, end, end > start && point == end, end > start && comma == end};
}

static bool has_mark(const struct numeral *numeral, char mark)
{
    return memchr(numeral->start, mark, (size_t)(numeral->end - numeral->start)) != NULL;
}

struct numerals numerals_start(struct draft *draft, char separator)
{
    int given = draft->options->decimal;

    return (struct numerals){.points = given == DECIMAL_POINT,
                             .commas = given == DECIMAL_COMMA,
                             .settled = given != DECIMAL_AUTO,
                             .separator = separator,
                             .draft = draft};
}

void numerals_observe(struct numerals *numerals, const char *cell)
{
    struct numeral numeral = scan_numeral(cell);

    if (!numerals->settled && numeral.as_point != numeral.as_comma) {
        numerals->points |= numeral.as_point;
        numerals->commas |= numeral.as_comma;
    }
}

/* 0 if it is in doubt. Semicolons hint at a country of decimal commas, where 1.250 is 1250. */
static char decimal_mark(const struct numerals *numerals, const struct numeral *numeral)
{
    if (numeral->as_point != numeral->as_comma)
        return numeral->as_point ? '.' : ',';
    /* Only spreadsheets group digits, so among typed numbers 1.125 beside 1,5 proves nothing. */
    bool typed = !numerals->settled && strchr(" ,", numerals->separator) && numerals->commas &&
                 has_mark(numeral, '.');
    if (numerals->points != numerals->commas && !typed)
        return numerals->points ? '.' : ',';
    bool doubtful = has_mark(numeral, ',') ||
                    (has_mark(numeral, '.') && (numerals->commas || numerals->separator == ';'));
    return doubtful ? '\0' : '.';
}

bool numeral_is_plain(const char *cell)
{
    const char *at = cell, *point = NULL;

    for (; (*at >= '0' && *at <= '9') || (*at == '.' && !point); at++)
        point = *at == '.' ? at : point;
    return (!point || at - point != 4) && (!*at || isalpha((unsigned char)*at));
}

const char *numerals_plain(struct numerals *numerals, const char *cell)
{
    struct numeral numeral = scan_numeral(cell);
    struct buffer *plain = &numerals->draft->scratch;
    char mark = decimal_mark(numerals, &numeral);

    if (!mark) {
        error_set(numerals->draft->error,
                  "\"%.40s\" may have a decimal mark or a thousands mark; "
                  "say --decimal point or --decimal comma",
                  cell);
        return NULL;
    }
    plain->length = 0;
    buffer_add(plain, cell, (size_t)(numeral.start - cell));
    for (const char *at = numeral.start; at < numeral.end; at++)
        if (*at == mark || isdigit((unsigned char)*at))
            buffer_add(plain, *at == mark ? "." : at, 1);
    size_t spacer = spacer_length(numeral.end);
    bool unit_follows = spacer && numeral.end > numeral.start &&
                        (isalpha((unsigned char)numeral.end[spacer]) || numeral.end[spacer] == '%');
    buffer_add_text(plain, numeral.end + (unit_follows ? spacer : 0));
    return plain->data;
}

bool is_numeral(const char *cell)
{
    struct numeral numeral = scan_numeral(cell);
    const char *rest = numeral.end;
    double number;

    if ((*rest == 'E' || *rest == 'e') && number_parse(rest + 1, &number))
        rest = "";
    return (numeral.end > numeral.start && !*rest) || number_parse(cell, &number);
}

size_t whole_number(const char *cell)
{
    size_t digits = strspn(cell, DIGITS);

    return digits && digits < 16 && !cell[digits] ? strtoull(cell, NULL, 10) : SIZE_MAX;
}

bool is_port(const char *cell)
{
    return whole_number(cell) >= 1024 && whole_number(cell) <= UINT16_MAX;
}
