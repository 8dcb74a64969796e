/* Works out the layout of a table from its first rows: the separator, the title, the header, and
 * whether it is an edge list or a matrix. Each separator is tried, and the one that makes the most
 * sense of those rows wins. */
#include "ctl/topology/formats/table.h"

#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"

enum { SAMPLE_ROWS = 32, HEADER_SCORE = 1000 };

static const char separators[] = TABLE_SEPARATORS;

enum heading { NO_HEADER, EDGE_HEADER, MATRIX_HEADER };

struct layout {
    struct rows start;
    struct row rows[SAMPLE_ROWS];
    size_t count;
    enum heading heading;
    size_t first; /* the header, or the first link; the rows before it are the title */
    size_t score;
};

static void layout_free(struct layout *layout)
{
    for (size_t i = 0; i < SAMPLE_ROWS; i++)
        row_free(&layout->rows[i]);
}

static void read_sample(struct layout *layout)
{
    struct rows rows = layout->start;

    layout->count = 0;
    while (layout->count < SAMPLE_ROWS && rows_next(&rows, &layout->rows[layout->count]))
        layout->count++;
}

/* A table need not start in a sheet's first column. */
static size_t common_indent(const struct layout *layout)
{
    size_t indent = SIZE_MAX;

    for (const struct row *row = layout->rows; row < layout->rows + layout->count; row++) {
        size_t empty = row_indent(row);
        if (row->count > empty + 1 && empty < indent)
            indent = empty;
    }
    return indent == SIZE_MAX || layout->start.separator == ' ' ? 0 : indent;
}

/* 2 for a link with a cost, 1 for anything else with two names. */
static size_t link_score(const struct row *row, char separator)
{
    if (row->fault || row->count < 2)
        return 0;
    bool split_wrongly =
        separator == ' ' &&
        (strpbrk(row_cell(row, 0), separators + 1) || strpbrk(row_cell(row, 1), separators + 1)) &&
        !strchr(row_cell(row, 0), ' ') && !strchr(row_cell(row, 1), ' ');
    const char *third = row_cell(row, 2);
    /* In "Hub<tab>Router 1" the space is part of a name. */
    if (separator == '\t' && row->count == 2 && strchr(row_cell(row, 1), ' '))
        return 2;
    return !split_wrongly && row->count == 3 && (is_numeral(third) || *third == '{') ? 2 : 1;
}

/* Below two or more links, a row that reads like a header is a faulty link. */
static bool follows_links(const struct layout *layout, size_t index)
{
    size_t links = 0;

    for (size_t i = 0; i < index; i++)
        links += layout->rows[i].count == layout->rows[index].count &&
                 (layout->rows[i].count == 2 || is_numeral(row_cell(&layout->rows[i], 2)));
    return links >= 2;
}

/* A title such as "Links from east to west" has the words of a header, but not the rows below. */
static bool heads_edges(const struct row *row, const struct row *next, char separator)
{
    if (!is_edge_header(row, false))
        return false;
    if (!next || is_edge_header(row, true))
        return true;
    return !is_edge_header(next, false) && (separator != ' ' || next->count == row->count);
}

static enum heading heading_at(const struct layout *layout, size_t index, int format)
{
    const struct row *row = &layout->rows[index];
    bool has_next = index + 1 < layout->count;

    if (row->fault || follows_links(layout, index))
        return NO_HEADER;
    if (format != FORMAT_EDGES && has_next && !is_edge_header(row, true) &&
        is_matrix_header(row, row + 1))
        return MATRIX_HEADER;
    if (format != FORMAT_MATRIX &&
        heads_edges(row, has_next ? row + 1 : NULL, layout->start.separator))
        return EDGE_HEADER;
    /* An empty corner marks a matrix even if its rows are wrong. */
    bool has_corner =
        !*row_cell(row, 0) && row->count > 2 && (index == 0 || layout->rows[index - 1].count == 1);
    return format != FORMAT_EDGES && has_corner ? MATRIX_HEADER : NO_HEADER;
}

/* Without a header, only what cannot be a link at all is taken for a title. */
static bool is_title(const struct row *row, char separator)
{
    if (separator != ' ')
        return row->count == 1;
    return row->count == 1 || (row->count > 3 && !is_numeral(row_cell(row, 2)) &&
                               !is_numeral(row_cell(row, row->count - 1)));
}

/* Several numbers and nothing else are data, so no header comes below them. */
static bool is_all_numbers(const struct row *row)
{
    size_t numbers = 0;

    while (is_numeral(row_cell(row, numbers)))
        numbers++;
    return numbers == row->count && numbers > 2;
}

static void judge(struct layout *layout, int format)
{
    char separator = layout->start.separator;

    read_sample(layout);
    layout->start.indent = common_indent(layout);
    if (layout->start.indent)
        read_sample(layout);
    for (size_t i = 0; i < layout->count; i++)
        layout->score += link_score(&layout->rows[i], separator);
    for (layout->first = 0; layout->first < layout->count; layout->first++) {
        layout->heading = heading_at(layout, layout->first, format);
        if (layout->heading) {
            layout->score = HEADER_SCORE;
            return;
        }
        if (is_all_numbers(&layout->rows[layout->first]))
            break;
    }
    layout->first = 0;
    while (layout->first < layout->count && is_title(&layout->rows[layout->first], separator))
        layout->first++;
    if (layout->first == layout->count)
        layout->first = 0;
}

/* Excel's "sep=;" line names the separator. */
static void choose_layout(struct rows start, int format, struct layout *best)
{
    const char *text = start.at;
    bool named = strncasecmp(text, "sep=", 4) == 0 && text[4] && text[5] == '\n' &&
                 strchr(separators, text[4]);

    *best = (struct layout){
        .start = {named ? text + 6 : text, start.line + named, .separator = separators[0]}};
    if (named)
        best->start.separator = text[4];
    judge(best, format);
    for (const char *separator = separators + 1; !named && *separator; separator++) {
        struct layout other = {.start = {text, start.line, .separator = *separator}};
        judge(&other, format);
        layout_free(other.score > best->score ? best : &other);
        if (other.score > best->score)
            *best = other;
    }
}

/* NumPy and others write the header as a comment just above the first row. */
static bool read_commented_header(const struct layout *layout, struct row *header)
{
    struct rows comment = layout->start;

    if (!layout->count || layout->rows[0].line == comment.line)
        return false;
    for (; comment.line + 1 < layout->rows[0].line; comment.line++)
        comment.at = strchr(comment.at, '\n') + 1;
    if (*comment.at != '#')
        return false;
    /* A column that numbers the rows may be headed "#". */
    comment.with_marked = comment.at[1] == comment.separator && !strchr(BLANKS, comment.separator);
    comment.at += comment.with_marked ? 0 : strspn(comment.at, "# \t");
    return rows_next(&comment, header) && header->line < layout->rows[0].line &&
           header->count == layout->rows[0].count && is_edge_header(header, !comment.with_marked);
}

/* Without a header, only the links can show that the lines above them were a title: those are the
 * routers and nothing else, or they mention none; and a number among them counts something. */
static bool check_title(struct draft *draft, const struct layout *layout)
{
    const struct row *stranger = NULL;
    bool names_router = false;

    for (const struct row *row = layout->rows; row < layout->rows + layout->first; row++) {
        const char *text = row_cell(row, 0);
        size_t number = row->count == 1 ? whole_number(text) : SIZE_MAX;
        if (number == draft->node_count || number == draft->link_count ||
            number * 2 == draft->link_count)
            continue;
        size_t word = strcspn(text, TABLE_SEPARATORS);
        const char *rest = text + word + (text[word] != '\0');
        bool is_router = row->count == 1 && draft_find(draft, text);
        names_router |= is_router || number != SIZE_MAX ||
                        (row->count == 1 &&
                         (value_under(draft->index_by_id, text, word) ||
                          value_under(draft->index_by_id, rest, strcspn(rest, TABLE_SEPARATORS))));
        stranger = stranger || is_router ? stranger : row;
    }
    return !names_router || !stranger ||
           fail_on_line(
               draft, stranger->line,
               "\"%.60s\" may be a title, a count or part of the network; start a title with #, "
               "and separate all links alike",
               row_cell(stranger, 0));
}

/* The rows below the title and the header. `header` stays empty if there is none. */
static struct rows open_body(struct draft *draft, const struct layout *layout, bool has_header,
                             struct row *header)
{
    struct rows rows = layout->start;
    struct tally title = {0};

    for (size_t i = 0; i < layout->first; i++)
        tally_add(&title, layout->rows[i].line, row_cell(&layout->rows[i], 0), NULL);
    draft_note_tally(draft, &title, "skipped", "title line", "");
    for (size_t i = 0; i < layout->first + has_header; i++)
        rows_next(&rows, header);
    if (!has_header && !read_commented_header(layout, header))
        header->count = 0;
    return rows;
}

bool table_open(struct draft *draft, const struct names *routers, struct row *header,
                struct rows *body)
{
    struct layout layout;
    const struct row *row = layout.rows;

    choose_layout(rows_of(draft->text.data, 0), FORMAT_AUTO, &layout);
    *body = open_body(draft, &layout, layout.heading, header);
    for (; row < layout.rows + layout.first; row++) {
        AUTO_FREE char *word =
            text_copy_part(row_cell(row, 0), strcspn(row_cell(row, 0), TABLE_SEPARATORS));
        bool is_router = names_find(routers, word) != NO_NODE;
        if (is_router)
            break;
    }
    bool has_title = row == layout.rows + layout.first;
    draft->line = has_title ? header->line : row->line;
    layout_free(&layout);
    if (layout.heading == MATRIX_HEADER)
        return draft_fail(
            draft, "this is a matrix; write one pair a row, under the header source,target,rate");
    return has_title ||
           draft_fail(
               draft,
               "this may be a title or a row; start a title with #, and separate all rows alike");
}

bool read_table(struct draft *draft)
{
    AUTO(layout) layout = {0};
    AUTO(row) header = {0};

    choose_layout(rows_of(draft->text.data, 0), draft->options->format, &layout);
    draft->links_declare_nodes = true;
    bool is_matrix = layout.heading == MATRIX_HEADER || draft->format == FORMAT_MATRIX;
    bool has_header = layout.heading || is_matrix;
    struct rows rows = open_body(draft, &layout, has_header, &header);
    return (is_matrix ? read_matrix(draft, &header, rows)
                      : read_edge_list(draft, header.count ? &header : NULL, rows)) &&
           (has_header || check_title(draft, &layout));
}

struct rows table_rows(struct rows start)
{
    struct layout layout;

    choose_layout(start, FORMAT_EDGES, &layout);
    layout_free(&layout);
    return layout.start;
}

struct rows table_body(const char *text, size_t *promised)
{
    struct layout layout;

    choose_layout(rows_of(text, 0), FORMAT_EDGES, &layout);
    *promised = SIZE_MAX;
    for (size_t i = 0; i < layout.first && layout.rows[i].count == 1; i++) {
        *promised = whole_number(row_cell(&layout.rows[i], 0));
        rows_next(&layout.start, &layout.rows[i]);
    }
    layout_free(&layout);
    return layout.start;
}

/* Two names, and no more than numbers behind them. */
static bool could_be_link(const struct row *row)
{
    return row->written >= 2 &&
           (row->count <= 2 || *row_cell(row, 2) == '{' || is_numeral(row_cell(row, 2)) ||
            is_numeral(row_cell(row, row->count - 1)));
}

/* A header speaks for itself. Without one, a good part of the rows must look like links. */
enum certainty recognise_table(struct draft *draft)
{
    enum heading heading = draft->format == FORMAT_MATRIX ? MATRIX_HEADER : EDGE_HEADER;
    struct layout layout;
    size_t links = 0;

    choose_layout(rows_of(draft->text.data, 0), FORMAT_AUTO, &layout);
    if (!layout.heading && read_commented_header(&layout, &draft->row))
        layout.heading = EDGE_HEADER;
    for (size_t i = layout.first; i < layout.count; i++)
        links +=
            could_be_link(&layout.rows[i]) || layout.rows[i].text.length >= BARE_CELL_MAX_BYTES;
    layout_free(&layout);
    if (layout.heading)
        return layout.heading == heading ? LIKELY : NOT_MINE;
    return heading == EDGE_HEADER && 3 * links > layout.count - layout.first ? POSSIBLE : NOT_MINE;
}
