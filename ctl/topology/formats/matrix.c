/* A cost matrix: the cell in row A and column B is the arc from A to B. The header may lack the
 * corner cell, the rows may come in any order, and one triangle may be left out. */
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"
#include "ctl/topology/keys.h"

#include <math.h>

/* The columns are the draft's nodes. */
struct matrix {
    struct draft *draft;
    size_t size;
    size_t skip; /* 1 if a row starts with its name */
    size_t row_count;
    bool *has_row;
    json_t *column_by_folded; /* null where several columns are alike */
    struct numerals numerals;

    /* The two greatest numbers; how often the greatest occurs, and a gap off the diagonal */
    double greatest, second;
    size_t greatest_count, gap_count;
    double least_on_diagonal;
    struct tally minus_ones, greats, remarks;
    bool triangle_speaks[2]; /* it has a cost or an infinity, and so was not left out */
};

static bool means_no_link(const char *cell)
{
    static const char *const marks[] = {"",  "inf", "+inf", "infinity", "∞",   "-",
                                        "–", "—",   "x",    "n/a",      "nan", NULL};
    double number;

    return number_parse(cell, &number) ? number == 0 : word_index(cell, marks) >= 0;
}

/* What programs without an infinity use: 999, 9999 and so on, or the greatest int. */
static bool stands_for_infinity(double number)
{
    return number == INT32_MAX ||
           (number >= 999 && number < 1e15 && pow(10, round(log10(number))) == number + 1);
}

bool is_usual_gap(const char *cell)
{
    double number;

    return means_no_link(cell) ||
           (number_parse(cell, &number) && (number == -1 || stands_for_infinity(number)));
}

bool is_matrix_cell(const char *cell)
{
    return is_numeral(cell) || means_no_link(cell);
}

/* The cells of a row, without any words at its end. */
static size_t width_without_remark(const struct row *row)
{
    size_t width = row->count;

    while (width > 1 && !is_matrix_cell(row_cell(row, width - 1)))
        width--;
    return width;
}

static bool look_alike(const char *a, const char *b)
{
    return *a && strcmp(name_fold(a).text, name_fold(b).text) == 0;
}

static bool lacks_corner(const struct row *header, const struct row *next)
{
    return *row_cell(header, 0) && (width_without_remark(next) == header->count + 1 ||
                                    look_alike(row_cell(header, 0), row_cell(next, 0)));
}

bool is_matrix_header(const struct row *header, const struct row *next)
{
    bool names_next = false, names_a_number = false;

    if (strlen(row_cell(next, 0)) > NAME_MAX_BYTES)
        return false;

    for (size_t i = 0; i < header->count; i++) {
        names_next = names_next || look_alike(row_cell(header, i), row_cell(next, 0));
        names_a_number |= is_numeral(row_cell(header, i));
    }
    if (!names_next || header->count < 2)
        return false;
    if (!*row_cell(header, 0))
        return true;
    /* What is left could be two links that share a router: "A B 2" above "B 3 4". */
    if (names_a_number && header->count <= 3)
        return header->count == 3 && next->count == 4 && means_no_link(row_cell(next, 1));
    /* Any two rows of numbers may share one, so the second must look like a matrix's first. */
    if (is_numeral(row_cell(header, 0)) && next->count != header->count + 1 &&
        !is_usual_gap(row_cell(next, 1)))
        return false;
    if (header->count == 2 && next->count != 3)
        return false;
    for (size_t i = 1; i < next->count && i < 3; i++)
        if (!is_matrix_cell(row_cell(next, i)))
            return false;
    return header->count > 2 || means_no_link(row_cell(next, 1));
}

bool declare_matrix_router(struct draft *draft, const char *name)
{
    if (draft_find(draft, name))
        return draft_fail(draft, "the matrix has two columns named \"%s\"", name);
    return draft_declare_node(draft, name);
}

static void index_columns(struct matrix *matrix)
{
    for (size_t i = 0; i < matrix->size; i++) {
        struct folded_name folded = name_fold(matrix->draft->nodes[i].id);
        bool is_taken = json_object_get(matrix->column_by_folded, folded.text);
        json_object_set_new_nocheck(matrix->column_by_folded, folded.text,
                                    is_taken ? json_null() : json_integer((json_int_t)i));
    }
}

/* The column that is the row's own, or SIZE_MAX. */
static size_t diagonal_of(struct matrix *matrix, const struct row *row)
{
    if (!matrix->skip)
        return matrix->row_count < matrix->size ? matrix->row_count++ : SIZE_MAX;
    const json_t *index = json_object_get(matrix->draft->index_by_id, row_cell(row, 0));
    if (!index)
        index = json_object_get(matrix->column_by_folded, name_fold(row_cell(row, 0)).text);
    return json_is_integer(index) ? (size_t)json_integer_value(index) : SIZE_MAX;
}

static void survey_cell(struct matrix *matrix, const char *cell, bool on_diagonal)
{
    double number = 0;
    const char *plain = numerals_plain(&matrix->numerals, cell);

    if (plain && number_parse(plain, &number) && number > matrix->greatest) {
        matrix->second = matrix->greatest;
        matrix->greatest = number;
        matrix->greatest_count = 0;
    }
    if (number < matrix->greatest)
        matrix->second = fmax(matrix->second, number);
    matrix->greatest_count += number == matrix->greatest;
    matrix->least_on_diagonal =
        on_diagonal ? fmin(matrix->least_on_diagonal, number) : matrix->least_on_diagonal;
    matrix->gap_count += !on_diagonal && number <= 0;
}

/* No router has a link to itself, so what fills the diagonal may be the file's word for none. */
static bool greatest_is_gap(const struct matrix *matrix)
{
    return (matrix->greatest_count > 1 && stands_for_infinity(matrix->greatest)) ||
           (matrix->least_on_diagonal == matrix->greatest && matrix->second > 0 &&
            !matrix->gap_count);
}

/* True if the cell means no link by --no-link, or else by custom. */
static bool is_gap(struct matrix *matrix, const char *cell, const char *source, const char *target)
{
    const char *given = matrix->draft->options->no_link;
    double number, wanted;

    if (!number_parse(cell, &number))
        return given && strcasecmp(cell, given) == 0;
    if (given)
        return number_parse(given, &wanted) && (number == wanted || number == -1);
    bool great = number == matrix->greatest && greatest_is_gap(matrix);
    if (source != target && (great || number == -1))
        tally_add(great ? &matrix->greats : &matrix->minus_ones, matrix->draft->line, source,
                  target);
    return great || number == -1;
}

static bool read_cell(struct matrix *matrix, const char *cell, size_t from, size_t to)
{
    const char *source = matrix->draft->nodes[from].id, *target = matrix->draft->nodes[to].id;
    const char *cost = numerals_plain(&matrix->numerals, cell);

    if (!cost)
        return false;
    if (from != to && (!means_no_link(cost) || strcasestr(cost, "inf") || strcmp(cost, "∞") == 0))
        matrix->triangle_speaks[from < to] = true;
    if (means_no_link(cost) || (from == to && is_usual_gap(cost)) ||
        is_gap(matrix, cost, source, target))
        return true;
    draft_put(matrix->draft, "cost", cost);
    return draft_add_link(matrix->draft, source, target, DIRECTION_UNSAID);
}

/* Between spaces a blank cell leaves no trace, so there a short row must end at the diagonal. */
static bool check_width(struct matrix *matrix, const struct row *row, size_t diagonal)
{
    size_t cells = row->count - matrix->skip;
    bool spaced = matrix->numerals.separator == ' ';
    bool is_short =
        row->written - matrix->skip < matrix->size && (spaced || row->unfinished || !matrix->skip);

    if (cells > matrix->size && !is_matrix_cell(row_cell(row, matrix->skip + matrix->size))) {
        tally_add(&matrix->remarks, row->line, row_cell(row, matrix->skip + matrix->size), NULL);
        return true;
    }
    if (cells > matrix->size || (is_short && cells != diagonal + 1))
        return draft_fail(matrix->draft, "row \"%.128s\" has %zu costs for %zu columns%s",
                          matrix->draft->nodes[diagonal].id, cells, matrix->size,
                          cells > matrix->size ? ""
                          : row->unfinished    ? "; the file may be cut off"
                                               : "; write - where there is no link");
    return true;
}

static bool read_row(struct matrix *matrix, const struct row *row)
{
    const char *name = row_cell(row, 0);
    size_t diagonal = diagonal_of(matrix, row);

    if (row->fault)
        return draft_fail(matrix->draft, "%s", row->fault);
    if (diagonal == SIZE_MAX && !matrix->skip)
        return draft_fail(matrix->draft, "the matrix has %zu columns, so this row is one too many",
                          matrix->size);
    if (diagonal == SIZE_MAX)
        return draft_fail(matrix->draft, "the matrix has a row named \"%.128s\" but no such column",
                          name);
    if (matrix->has_row[diagonal])
        return draft_fail(matrix->draft, "the matrix has two rows named \"%.128s\"", name);
    matrix->has_row[diagonal] = true;
    if (!check_width(matrix, row, diagonal))
        return false;
    for (size_t column = 0; column < matrix->size && matrix->skip + column < row->count; column++)
        if (!read_cell(matrix, row_cell(row, matrix->skip + column), diagonal, column))
            return false;
    return true;
}

/* Where all are linked to all, a great number that repeats may be another way to say no link. */
static void note_gaps(const struct matrix *matrix)
{
    struct draft *draft = matrix->draft;

    if (matrix->minus_ones.count)
        draft_note(draft, matrix->minus_ones.line, "took -1 for no link (first: %s)",
                   matrix->minus_ones.example);
    if (matrix->greats.count)
        draft_note(draft, matrix->greats.line,
                   "took %.0f for no link (first: %s); --no-link %s makes it a cost",
                   matrix->greatest, matrix->greats.example,
                   matrix->minus_ones.count ? "-1" : "none");
    else if (!draft->options->no_link &&
             (stands_for_infinity(matrix->greatest) ||
              (!matrix->gap_count && matrix->greatest_count > 1 && matrix->greatest >= 16 &&
               matrix->greatest > 1.5 * matrix->second)))
        draft_note(draft, 0, "took %.15g for a cost; if it means no link, say --no-link %.15g",
                   matrix->greatest, matrix->greatest);
    draft_note_tally(draft, &matrix->remarks, "skipped", "remark", " beside the matrix");
}

static bool read_rows(struct matrix *matrix, struct rows rows)
{
    struct row *row = &matrix->draft->row;

    for (struct rows survey = rows; rows_next(&survey, row);)
        for (size_t i = 0; i < matrix->size && matrix->skip + i < row->count; i++)
            numerals_observe(&matrix->numerals, row_cell(row, matrix->skip + i));
    for (struct rows survey = rows; rows_next(&survey, row);) {
        size_t diagonal = diagonal_of(matrix, row);
        for (size_t i = 0; i < matrix->size && matrix->skip + i < row->count; i++)
            survey_cell(matrix, row_cell(row, matrix->skip + i), i == diagonal);
    }
    matrix->row_count = 0;
    while (draft_next_row(matrix->draft, &rows))
        if (!read_row(matrix, row))
            return false;
    for (size_t i = 0; i < matrix->size; i++)
        if (!matrix->has_row[i])
            return draft_fail(matrix->draft,
                              "the matrix has no row for \"%.128s\"; the file may be cut off",
                              matrix->draft->nodes[i].id);
    if (matrix->triangle_speaks[0] && matrix->triangle_speaks[1])
        matrix->draft->direction = DIRECTION_ARC;
    note_gaps(matrix);
    return true;
}

bool read_matrix_rows(struct draft *draft, struct rows rows, bool rows_named)
{
    struct matrix matrix = {.draft = draft,
                            .size = draft->node_count,
                            .skip = rows_named,
                            .least_on_diagonal = INFINITY,
                            .has_row = allocate(draft->node_count + 1, sizeof *matrix.has_row),
                            .column_by_folded = draft_keep(draft, json_object()),
                            .numerals = numerals_start(draft, rows.separator)};

    draft->arcs_come_in_pairs = true;
    index_columns(&matrix);
    bool done = read_rows(&matrix, rows);
    free(matrix.has_row);
    return done;
}

/* A last column that has words in it, no number and no row of its own is one of remarks. */
static bool ends_in_remarks(const struct row *header, size_t corner, struct rows rows,
                            struct row *row)
{
    size_t last = header->count - corner, count = 0, words = 0;

    for (; rows_next(&rows, row); count++) {
        if (is_numeral(row_cell(row, last)))
            return false;
        words += !is_matrix_cell(row_cell(row, last));
    }
    return words && count + 1 == last;
}

/* A symmetric matrix without names looks like one of numbered routers. But those would hardly be
 * called 4, 9 and 999, and if nothing sets the corner off from the diagonal they count up. */
static bool looks_like_costs(const struct row *header, size_t corner, const struct row *next)
{
    bool has_gap = false, counts_up = true;

    for (size_t i = corner; i < header->count; i++) {
        const char *name = row_cell(header, i);
        if (!is_matrix_cell(name))
            return false;
        bool is_next =
            i == corner || whole_number(name) == whole_number(row_cell(header, i - 1)) + 1;
        has_gap |= !is_next && is_usual_gap(name);
        counts_up &= is_next && whole_number(name) != SIZE_MAX;
    }
    return has_gap || (!counts_up && corner && strcmp(row_cell(header, 0), row_cell(next, 1)) == 0);
}

bool read_matrix(struct draft *draft, const struct row *header, struct rows rows)
{
    struct rows peek = rows;
    struct row *row = &draft->row;
    size_t corner = header->count && !(rows_next(&peek, row) && lacks_corner(header, row));
    bool is_doubtful = !draft->options->format && looks_like_costs(header, corner, row);
    size_t end = header->count - ends_in_remarks(header, corner, rows, row);

    draft->line = header->line;
    if (header->fault)
        return draft_fail(draft, "%s", header->fault);
    if (is_doubtful)
        return draft_fail(
            draft, "this row may hold costs or names; say --from bare-matrix or --from matrix");
    for (size_t i = corner; i < end; i++) {
        if (!*row_cell(header, i))
            return draft_fail(draft, "column %zu of the matrix has no name", i + 1);
        if (!declare_matrix_router(draft, row_cell(header, i)))
            return false;
    }
    return read_matrix_rows(draft, rows, true);
}
