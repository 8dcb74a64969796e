/* An edge list: a link a row. A row whose target cell is empty is a router without links. */
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"

#include <ctype.h>

struct list {
    struct draft *draft;
    const struct row *header; /* may be NULL */
    struct columns columns;
    struct numerals numerals;
    enum direction direction;
    size_t narrowest; /* the fewest cells of a link so far */
    size_t usual;     /* the fewest of any link */
    struct tally costless, alone;
    size_t leading_costless;
};

/* Python's form of a dictionary, as JSON. */
static json_t *parse_dictionary(const char *text, struct buffer *json)
{
    char quote = '\0';

    json->length = 0;
    for (; *text; text++) {
        bool is_quote = quote ? *text == quote : *text == '\'' || *text == '"';
        if (is_quote) {
            quote = (char)(quote ? '\0' : *text);
            buffer_add_char(json, '"');
        } else if (quote) {
            buffer_add_text(json, *text == '"' || *text == '\\' ? "\\" : "");
            buffer_add_char(json, *text);
        } else if (strncmp(text, "None", 4) == 0) {
            buffer_add_text(json, "null");
            text += 3;
        } else {
            buffer_add_char(json, (char)(*text == '('   ? '['
                                         : *text == ')' ? ']'
                                                        : tolower((unsigned char)*text)));
        }
    }
    return json_loads(json->data, 0, NULL);
}

static bool put_dictionary(struct draft *draft, const char *text)
{
    json_t *dictionary = parse_dictionary(text, &draft->scratch);

    if (!dictionary)
        return draft_fail(draft, "cannot read the attributes %.80s", text);
    MEMBER_FOREACH (dictionary, key, value)
        draft_put(draft, key, json_is_null(value) ? "" : json_scalar_text(value).text);
    json_decref(dictionary);
    return true;
}

static bool put_cell(struct list *list, const struct column *column, const char *cell)
{
    if (column->role == ROLE_COST && *cell == '{')
        return put_dictionary(list->draft, cell);
    if (column->numeric && !(cell = numerals_plain(&list->numerals, cell)))
        return false;
    if (column->role == ROLE_SETTINGS)
        return draft_take_settings_text(list->draft, cell);
    if (column->role == ROLE_TYPE && strcasecmp(cell, "undirected") == 0)
        list->direction = DIRECTION_BOTH;
    else if (column->role == ROLE_TYPE && strcasecmp(cell, "directed") == 0)
        list->direction = DIRECTION_ARC;
    else if (column->role != ROLE_TYPE && column->role != ROLE_SOURCE &&
             column->role != ROLE_TARGET)
        draft_put(list->draft, column->key, cell);
    return true;
}

/* Those about one end, or with ROLE_LINK all others. */
static bool put_cells(struct list *list, const struct row *row, enum role about)
{
    for (size_t i = 0; i < row->count; i++) {
        const struct column *column = &list->columns.each[i];
        bool is_of_end = column->role == ROLE_SOURCE_NODE || column->role == ROLE_TARGET_NODE;
        if ((is_of_end ? column->role : ROLE_LINK) == about && *row_cell(row, i) &&
            !put_cell(list, column, row_cell(row, i)))
            return false;
    }
    return true;
}

static const char *advice_on_width(const struct list *list, const struct row *row)
{
    bool has_figures =
        !list->header && is_numeral(row_cell(row, 2)) && is_numeral(row_cell(row, 3));

    if (has_figures && list->draft->format == FORMAT_COUNTED)
        return "this is an edge list with several numbers a link; replace the counts above it by a "
               "header such as \"source target cost capacity\"";
    if (has_figures)
        return "for an edge list with several numbers a link, name the columns in a header such as "
               "\"source target cost capacity\"; for a matrix, say --from bare-matrix";
    if (list->numerals.separator == ' ')
        return "quote a name that has spaces, and start a remark with #";
    return list->header ? "quote a cell that holds the separator"
                        : "name the columns in a header such as source,target,cost";
}

static bool is_failed_formula(const char *cell)
{
    static const char *const errors[] = {"#N/A",   "#REF!", "#DIV/0!", "#VALUE!",
                                         "#NAME?", "#NUM!", "#NULL!",  NULL};

    return *cell == '#' && text_is_among(cell, errors);
}

/* A table has no comments of its own, so a marked row is one only if it is unlike the links. */
static bool is_comment(const struct list *list, const struct row *row)
{
    const char *cost = row_cell(row, list->columns.cost);

    return row->marked &&
           (row->count < list->usual || row->count > list->columns.count ||
            (*cost && *cost != '{' && !is_numeral(cost)) || is_edge_header(row, false));
}

static bool check_shape(const struct list *list, const struct row *row)
{
    const struct columns *columns = &list->columns;
    const char *source = row_cell(row, columns->source);

    if (row->fault)
        return draft_fail(list->draft, "%s", row->fault);
    if (!list->header && !list->draft->node_count && is_header_without_ends(row))
        return draft_fail(list->draft, "the header must name both a source and a target column");
    if (row->count > columns->count)
        return draft_fail(list->draft, "the row has %zu cells where %zu are expected; %s",
                          row->count, columns->count, advice_on_width(list, row));
    if (row->unfinished && list->draft->link_count && row->count < list->narrowest)
        return draft_fail(list->draft,
                          "the last row is short and has no line end; the file may be cut off");
    if (!*source)
        return draft_fail(list->draft, "the row has no source");
    if (is_failed_formula(source) || is_failed_formula(row_cell(row, columns->target)))
        return draft_fail(list->draft,
                          "an end of this link is a spreadsheet's error; mend the formula");
    if (row->marked)
        return draft_fail(list->draft,
                          "this may be a comment or a link of \"%.60s\"; quote the name, or put a "
                          "space after the mark of a comment",
                          source);
    if (list->numerals.separator == ' ' && strcmp(row_cell(row, columns->target), "-") == 0)
        return draft_fail(list->draft, "\"-\" is no router; write a link as: A B COST");
    if (row->written <= columns->target)
        return draft_fail(list->draft,
                          "\"%.128s\" is not a link, which needs a source and a target%s", source,
                          list->draft->link_count ? ", separated as in the rows above" : "");
    return true;
}

/* The first row is where a title or an unknown header would be, so the message allows for that. */
static bool check_first_row(const struct list *list, const struct row *row)
{
    const char *cost = row_cell(row, 2);
    const struct read_options *options = list->draft->options;

    if (list->header || list->draft->link_count || !*cost || *cost == '{' || is_numeral(cost) ||
        options->format == FORMAT_EDGES)
        return true;
    return draft_fail(
        list->draft,
        "cost \"%.40s\" of link %.128s–%.128s is not a number; a title needs a # in front, "
        "and a header the words source and target",
        cost, row_cell(row, 0), row_cell(row, 1));
}

static bool read_row(struct list *list, const struct row *row)
{
    struct draft *draft = list->draft;
    const char *source = row_cell(row, list->columns.source);
    const char *target = row_cell(row, list->columns.target);

    list->direction = DIRECTION_UNSAID;
    if (!check_shape(list, row) || !check_first_row(list, row) ||
        !put_cells(list, row, ROLE_SOURCE_NODE) || !draft_describe_node(draft, source) ||
        (*target &&
         (!put_cells(list, row, ROLE_TARGET_NODE) || !draft_describe_node(draft, target))) ||
        !put_cells(list, row, ROLE_LINK))
        return false;
    if (!*target) {
        tally_add(&list->alone, row->line, source, NULL);
        return !draft->record.packed.length ||
               draft_fail(draft, "the link from \"%.128s\" has no target", source);
    }
    if (!*row_cell(row, list->columns.cost))
        tally_add(&list->costless, row->line, source, target);
    if (list->costless.count > draft->link_count)
        list->leading_costless++;
    if (row->count < list->narrowest)
        list->narrowest = row->count;
    return draft_add_link(draft, source, target, list->direction);
}

static void note_omissions(const struct list *list)
{
    struct draft *draft = list->draft;
    const struct columns *columns = &list->columns;

    draft_note_tally(draft, &list->alone, "took", "row", " without a target for a lone router");
    if (draft->options->cost_from || json_object_get(draft->options->settings, "metric"))
        return;
    if (list->costless.count < draft->link_count || (list->header && columns->cost != SIZE_MAX))
        draft_note_tally(draft, &list->costless, "gave", "link", " without a cost the cost 1");
    else if (list->header && columns->count > 2 && !draft->cost_hint.count)
        draft_note(draft, list->header->line,
                   "no column is named cost, weight or metric, so every link costs 1; "
                   "--cost-from takes another");
}

/* Programs that read until "0 0 0" or "-1 -1" have it as the last row of their files. */
static bool is_sentinel(const struct row *row, struct rows rest)
{
    const char *first = row_cell(row, 0);
    bool is = row->count > 1 &&
              (strcmp(first, "0") == 0 || strcmp(first, "-1") == 0 || strcmp(first, "END") == 0);
    AUTO(row) next = {0};

    for (size_t i = 1; is && i < row->count; i++)
        is = strcmp(row_cell(row, i), first) == 0;
    return is && !rows_next(&rest, &next);
}

static bool read_rows(struct list *list, struct rows rows)
{
    struct row *row = &list->draft->row;
    size_t surveyed = 0;

    rows.columns = list->header ? list->columns.count : 0;
    for (struct rows survey = rows; surveyed++ <= TOPOLOGY_LINKS_MAX && rows_next(&survey, row);) {
        if (row->count < list->usual && *row_cell(row, list->columns.target))
            list->usual = row->count;
        for (size_t i = 0; i < row->count && i < list->columns.count; i++)
            if (list->columns.each[i].numeric)
                numerals_observe(&list->numerals, row_cell(row, i));
    }
    rows.with_marked = true;
    while (draft_next_row(list->draft, &rows)) {
        if (!list->header && list->draft->link_count && is_sentinel(row, rows))
            draft_note(list->draft, row->line, "took this row for the end of the list");
        else if (!is_comment(list, row) && !(list->header && repeats_header(row, list->header)) &&
                 !read_row(list, row))
            return false;
    }
    note_omissions(list);
    return check_evidence(list->draft, list->header != NULL,
                          list->costless.count == list->leading_costless ? list->costless.count
                                                                         : 0);
}

bool read_edge_list(struct draft *draft, const struct row *header, struct rows rows)
{
    struct list list = {.draft = draft,
                        .header = header,
                        .numerals = numerals_start(draft, rows.separator),
                        .narrowest = SIZE_MAX,
                        .usual = SIZE_MAX};

    draft->line = header ? header->line : 0;
    bool done = columns_name(draft, header, &list.columns) && read_rows(&list, rows);
    free(list.columns.each);
    return done;
}
