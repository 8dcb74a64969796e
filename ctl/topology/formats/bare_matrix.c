/* A cost matrix that lacks the names of its rows, of its columns, or of both. It shows by being
 * square, with no link on its diagonal. A line above it may give its size. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

enum { TITLE_ROWS = 8 };

struct square {
    struct rows body;   /* at its first row of costs */
    struct rows above;  /* at the row before that */
    struct tally title; /* the rows above that are not the count line */
    size_t size;        /* 0: none was found */
    size_t promised, promised_line;
    bool columns_named, rows_named;
    bool is_frame; /* those names are numbers */
};

static size_t count_costs(const struct row *row, size_t first)
{
    size_t end = first;

    while (end < row->count && is_matrix_cell(row_cell(row, end)))
        end++;
    return end - first;
}

/* Its last cells may be blank. */
static bool is_full(const struct row *row, size_t first, size_t size)
{
    size_t costs = count_costs(row, first);

    return costs == size || (first + costs == row->count && row->written == first + size);
}

/* A row that ends in blank cells is as wide as the widest below it, which a square soon has. */
static size_t widest_row(const struct row *first, struct rows rows)
{
    AUTO(row) row = {0};
    size_t widest = first->count;

    for (size_t i = 0; i < first->written && rows_next(&rows, &row); i++)
        if (row.written == first->written && row.count > widest &&
            count_costs(&row, 1) + 1 == row.count)
            widest = row.count;
    return widest;
}

/* "Costs of links" has as many words as "A B C", but starts like a sentence. */
static bool could_name_columns(const struct row *row, char separator)
{
    for (size_t i = 0; i < row->count; i++) {
        const char *name = row_cell(row, i);
        if (!*name || is_numeral(name) || strcasestr(name, "matrix") ||
            (separator == ' ' && islower((unsigned char)*name) &&
             isupper((unsigned char)*row_cell(row, 0))))
            return false;
    }
    return !is_edge_header(row, false);
}

/* A data frame has numbers above its columns, or before its rows. So it has one row, or one column,
 * more than a square, and the diagonal starts beside them. `rows` stands after the first row. */
static bool is_numbered(const struct row *first, struct rows rows, bool by_row)
{
    AUTO(row) row = {0};
    size_t size = first->written - by_row, at = by_row, number = whole_number(row_cell(first, 0));
    bool fits = size >= 3 && number != SIZE_MAX && (!by_row || is_usual_gap(row_cell(first, 1)));

    for (; fits && rows_next(&rows, &row); at++) {
        size_t next = whole_number(by_row ? row_cell(&row, 0) : row_cell(first, at));
        fits = at < size && row.written == first->written && next != SIZE_MAX &&
               (!by_row || next == number + at) && is_usual_gap(row_cell(&row, at + by_row));
    }
    return fits && at == size;
}

static struct square find_square_between(const char *text, char separator)
{
    struct rows rows = rows_of(text, separator);
    struct square square = {.body = rows};
    AUTO(row) row = {0};
    size_t names = 0, widest = 0;

    for (int i = 0; i < TITLE_ROWS && rows_next(&rows, &row) && !is_edge_header(&row, true); i++) {
        size_t first = whole_number(row_cell(&row, 0));
        bool is_count = first >= 2 && first != SIZE_MAX && !square.promised && row.count <= 2 &&
                        count_costs(&row, 0) == row.count;
        bool is_numbers = !names && is_numbered(&row, rows, false);
        bool has_numbers = !names && is_numbered(&row, rows, true);
        square.is_frame |= is_numbers || has_numbers;
        square.rows_named = has_numbers || !is_matrix_cell(row_cell(&row, 0));
        size_t costs = count_costs(&row, square.rows_named);
        if (row.count < row.written && square.rows_named + costs == row.count)
            costs = widest_row(&row, rows) - square.rows_named;
        if (!is_count && !is_numbers && costs >= 2) {
            square.size = square.rows_named && widest > 1 ? 0 : costs;
            square.columns_named = names == costs;
            square.title.count -= square.columns_named;
            break;
        }
        if (is_count) {
            square.promised = first;
            square.promised_line = row.line;
        } else {
            tally_add(&square.title, row.line, row_cell(&row, 0), NULL);
            widest = row.count > widest ? row.count : widest;
        }
        names = is_numbers || could_name_columns(&row, separator) ? row.count : 0;
        square.above = square.body;
        square.body = rows;
    }
    return square;
}

static struct square find_square(const char *text)
{
    struct square best = {0};

    for (const char *separator = TABLE_SEPARATORS; *separator && !best.is_frame; separator++) {
        struct square square = find_square_between(text, *separator);
        if (square.size && (!best.size || square.is_frame || square.body.at < best.body.at ||
                            (square.body.at == best.body.at && square.size > best.size)))
            best = square;
    }
    return best;
}

struct census {
    size_t rows, full_rows;
    double corner;
    bool hollow;   /* no link on the diagonal */
    bool level;    /* or at least one number all along it */
    bool binary;   /* nothing but 0 and 1 */
    bool numbered; /* the first row and column count up, as names would */
};

static struct census take_census(const struct square *square)
{
    struct census census = {
        .hollow = true, .level = true, .binary = true, .numbered = !square->rows_named};
    AUTO(row) row = {0};
    size_t base = 0, skip = square->rows_named;
    bool marked_corner = false;

    for (struct rows rows = square->body; census.rows <= square->size && rows_next(&rows, &row);
         census.rows++) {
        size_t at = census.rows;
        const char *diagonal = row_cell(&row, skip + at);
        census.full_rows += is_full(&row, skip, square->size);
        census.corner = at ? census.corner : strtod(diagonal, NULL);
        census.level &= strtod(diagonal, NULL) == census.corner || strcasecmp(diagonal, "nan") == 0;
        census.hollow &= at == square->size || is_usual_gap(diagonal);
        for (size_t i = skip; i < row.count; i++)
            census.binary &= whole_number(row_cell(&row, i)) <= 1;
        base = at ? base : whole_number(row_cell(&row, 1));
        for (size_t i = 1; at == 0 && i < row.count; i++)
            census.numbered &=
                (base <= 1 || base >= 100) && whole_number(row_cell(&row, i)) == base + i - 1;
        census.numbered &= at == 0 || whole_number(row_cell(&row, 0)) == base + at - 1;
        marked_corner =
            at ? marked_corner : !skip && !is_numeral(diagonal) && isfinite(census.corner);
        /* A row of names shows by its corner, empty or an x above zeros, or by a longer row below.
         */
        if ((at == 0 && !*row_cell(&row, 0) && !square->columns_named) ||
            (at == 1 && marked_corner && is_numeral(diagonal)) ||
            (at == 1 && count_costs(&row, skip) == square->size + 1))
            census.hollow = census.level = census.binary = false;
    }
    return census;
}

enum certainty recognise_bare_matrix(struct draft *draft)
{
    struct square square = find_square(draft->text.data);

    if (!square.size)
        return NOT_MINE;
    struct census census = take_census(&square);
    bool whole = census.rows == square.size && census.full_rows == square.size;
    bool told = square.promised == square.size || square.columns_named || square.is_frame;

    if (square.size == 2)
        return !whole || !census.hollow ? NOT_MINE : told || census.binary ? CERTAIN : POSSIBLE;
    /* Three rows of three are three links too, so it takes a plain diagonal to be sure. */
    if (square.size == 3 && whole && census.hollow && !census.level && !told)
        return POSSIBLE;
    if (square.size == 3 && whole && !census.hollow && census.level && census.corner >= 16)
        return POSSIBLE;
    if (square.size == 3)
        return whole && (census.hollow || census.binary) ? CERTAIN : NOT_MINE;
    if (census.hollow && census.numbered && !told)
        return LIKELY;
    /* Too wide for an edge list, so a missing row or cell is a fault for the reader to name. */
    if (census.hollow && census.full_rows >= 2)
        return CERTAIN;
    return whole && (census.level || census.binary) ? CERTAIN : NOT_MINE;
}

bool matrix_lacks_names(struct draft *draft)
{
    struct square square = find_square(draft->text.data);

    return recognise_bare_matrix(draft) == CERTAIN && !take_census(&square).numbered;
}

bool matrix_may_lack_diagonal(const char *text)
{
    struct square square = find_square(text);
    AUTO(row) row = {0};
    size_t at = 0;
    bool shrinks = !square.rows_named && !square.columns_named && square.promised != square.size;
    bool zeros = true;

    for (; shrinks && rows_next(&square.body, &row); at++) {
        const char *first = row_cell(&row, row_indent(&row));
        shrinks = count_costs(&row, row_indent(&row)) + at == square.size;
        zeros &= !is_numeral(first) || strtod(first, NULL) == 0;
    }
    /* A last row of -1 passes for the end mark. */
    return shrinks && at >= 2 && at + 1 >= square.size && !zeros;
}

static bool declare_routers(struct draft *draft, const struct square *square)
{
    struct rows rows = square->columns_named ? square->above : square->body;

    for (size_t i = 0; i < square->size; i++) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i);
        if ((i == 0 || square->rows_named) && !draft_next_row(draft, &rows))
            return draft_fail(draft, "the matrix has %zu columns but %zu rows", square->size, i);
        if (!declare_matrix_router(draft, square->columns_named ? row_cell(&draft->row, i)
                                          : square->rows_named  ? row_cell(&draft->row, 0)
                                                                : number))
            return false;
    }
    return true;
}

bool read_bare_matrix(struct draft *draft)
{
    struct square square = find_square(draft->text.data);

    if (!square.size)
        return draft_fail(draft, "the file does not start with a row of costs");
    draft->line = square.promised_line;
    if (square.promised && square.promised != square.size)
        return draft_fail(draft, "this line promises %zu routers, but the matrix has %zu columns",
                          square.promised, square.size);
    if (square.columns_named || square.rows_named)
        draft->title = "a cost matrix with names along one side";
    draft_note_tally(draft, &square.title, "skipped", "title line", "");
    return declare_routers(draft, &square) &&
           read_matrix_rows(draft, square.body, square.rows_named);
}
