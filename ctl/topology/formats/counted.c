/* An edge list as courses hand it out: under "N M", the numbers of routers and links, or under a
 * line that names the routers. Such a line has the form of a link, so it must agree with the rows
 * below to be taken for anything else. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"

struct counted {
    struct row counts, names; /* either may be empty */
    size_t routers, links;    /* as promised; SIZE_MAX: not said */
    struct rows body;

    /* What the rows below hold */
    json_t *ends;
    size_t rows, width;
    size_t lowest, highest; /* of the routers' numbers; SIZE_MAX for a name */
    bool descends;          /* a link has the higher number first */
    struct tally after;     /* rows after the promised links, such as a query */
};

static bool is_count_line(const struct row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (whole_number(row_cell(row, i)) == SIZE_MAX)
            return false;
    return row->count >= 1 && row->count <= 3;
}

/* These lines may be separated in another way than the links. */
static void read_heading(struct rows *rows, struct row *row)
{
    const char *line = skip_comments(rows->at);
    char separator = line[strcspn(line, ",;|\n")];

    rows->separator = (char)(separator && separator != '\n' ? separator : ' ');
    rows_next(rows, row);
}

static bool is_past_the_links(const struct counted *list, const struct row *row)
{
    return list->after.count ||
           (list->rows == list->links &&
            (row->count < list->width || strcmp(row_cell(row, 0), row_cell(row, 1)) == 0));
}

static void survey(struct counted *list, struct rows start)
{
    AUTO(row) row = {0};

    list->body = table_rows(start);
    list->ends = json_object();
    list->lowest = SIZE_MAX;
    for (struct rows rows = list->body, before = rows;
         json_object_size(list->ends) <= ROUTERS_MAX && rows_next(&rows, &row); before = rows) {
        if (is_past_the_links(list, &row)) {
            list->body.end = list->after.count ? list->body.end : before.at;
            tally_add(&list->after, row.line, row_cell(&row, 0), NULL);
            continue;
        }
        list->rows++;
        list->descends |= whole_number(row_cell(&row, 0)) > whole_number(row_cell(&row, 1));
        list->width = row.count > list->width ? row.count : list->width;
        for (size_t end = 0; end < 2; end++) {
            size_t number = whole_number(row_cell(&row, end));
            json_object_set_new_nocheck(list->ends, row_cell(&row, end), json_true());
            list->lowest = number < list->lowest ? number : list->lowest;
            list->highest = number > list->highest ? number : list->highest;
        }
    }
}

/* A line of names is longer than a link, or has no cost where the count says that it is none. */
static bool could_name_routers(const struct counted *list)
{
    const struct row *names = &list->names;

    return names->count > 3 || (names->count == 3 && !is_numeral(row_cell(names, 2))) ||
           (names->count == 2 && list->routers == 2 && list->counts.count == 1);
}

static bool names_every_end(const struct counted *list)
{
    json_auto_t *unnamed = json_copy(list->ends);

    for (size_t i = 0; i < list->names.count; i++)
        json_object_del(unnamed, row_cell(&list->names, i));
    return json_object_size(unnamed) == 0;
}

static void counted_open(struct counted *list, const char *text)
{
    struct rows top = rows_of(text, 0), rows = top;

    *list = (struct counted){.routers = SIZE_MAX, .links = SIZE_MAX};
    read_heading(&rows, &list->counts);
    if (is_count_line(&list->counts)) {
        list->routers = whole_number(row_cell(&list->counts, 0));
        list->links = whole_number(row_cell(&list->counts, 1));
        top = rows;
    } else {
        list->counts.count = 0;
    }
    rows = top;
    read_heading(&rows, &list->names);
    if (list->counts.count == 1 && list->names.count == 1 && is_count_line(&list->names)) {
        list->links = whole_number(row_cell(&list->names, 0));
        top = rows;
    }
    if (!could_name_routers(list) ||
        (list->links != SIZE_MAX && is_numeral(row_cell(&list->names, 3))))
        list->names.count = 0;
    if (list->names.count || list->links != SIZE_MAX)
        survey(list, list->names.count ? rows : top);
}

static void counted_free(struct counted *list)
{
    row_free(&list->counts);
    row_free(&list->names);
    json_decref(list->ends);
}

/* From 0 or from 1, with as many numbers as routers were promised. */
static bool numbers_fit(const struct counted *list)
{
    return list->highest != SIZE_MAX && list->highest - (list->lowest > 0) < list->routers;
}

/* Some count a link once and list it both ways. */
static bool links_agree(const struct counted *list)
{
    return list->rows == list->links || list->rows == 2 * list->links;
}

/* Inet lists the routers' places between the counts and the links. */
static bool is_inet(const struct counted *list)
{
    return list->width == 3 && list->rows == list->routers + list->links && list->lowest == 0;
}

/* "4 3" may open a ring that is written downwards, but stands out above links that all go up. */
static bool blends_in(const struct counted *list)
{
    return list->descends && list->routers != list->links;
}

static enum certainty judge(const struct counted *list)
{
    size_t ends = json_object_size(list->ends);
    bool all_there = ends == list->routers, fits = all_there || numbers_fit(list);
    bool as_many = list->rows == list->links;
    bool is_link = json_object_get(list->ends, row_cell(&list->counts, 0)) &&
                   json_object_get(list->ends, row_cell(&list->counts, 1));

    if (!list->rows || list->routers < 2)
        return NOT_MINE;
    if (list->names.count)
        return list->width <= 3 && names_every_end(list) ? CERTAIN : NOT_MINE;
    if (list->counts.count == 1)
        return as_many && fits ? LIKELY : NOT_MINE;
    /* A third number is the router to start from. */
    if (list->counts.count == 3)
        return as_many && all_there && !(is_link && blends_in(list)) &&
                       whole_number(row_cell(&list->counts, 2)) <= list->routers
                   ? POSSIBLE
                   : NOT_MINE;
    if (list->width <= 2 && as_many)
        return all_there && !(is_link && blends_in(list)) ? LIKELY : fits ? POSSIBLE : NOT_MINE;
    if (list->width <= 2)
        return all_there && !is_link ? POSSIBLE : NOT_MINE;
    /* Above rows with costs, a row without one stands out. */
    if (all_there || (as_many && ends < list->routers) || is_inet(list))
        return LIKELY;
    return fits || as_many || !is_link ? POSSIBLE : NOT_MINE;
}

enum certainty recognise_counted(struct draft *draft)
{
    AUTO(counted) list = {0};

    counted_open(&list, draft->text.data);
    enum certainty certainty = judge(&list);
    return certainty;
}

static bool check_counts(struct draft *draft, const struct counted *list)
{
    size_t routers = list->names.count ? list->names.count : json_object_size(list->ends);

    draft->line = list->counts.line;
    if (!list->ends)
        return draft_fail(draft, "this line is neither two counts nor the names of the routers");
    if (list->links != SIZE_MAX && is_inet(list) && (!links_agree(list) || routers > list->routers))
        return draft_fail(draft,
                          "the file looks like Inet's, a list of routers above a list of links; "
                          "delete all but the links");
    if (list->links != SIZE_MAX && !links_agree(list))
        return draft_fail(draft, "this line promises %zu links, but %zu follow; mend or delete it",
                          list->links, list->rows);
    if (routers > list->routers && list->links != SIZE_MAX)
        return draft_fail(draft,
                          "this line promises %zu routers, but %zu follow; mend or delete it",
                          list->routers, routers);
    if (routers < list->routers && list->links != SIZE_MAX && !numbers_fit(list))
        draft_note(draft, draft->line, "this line promises %zu routers, but only %zu are named",
                   list->routers, routers);
    return true;
}

/* Routers without links are known only from these lines. */
static bool declare_routers(struct draft *draft, const struct counted *list)
{
    size_t numbered = !list->names.count && numbers_fit(list) ? list->routers : 0;
    bool done = true;

    for (size_t i = 0; done && i < list->names.count; i++)
        done = draft_declare_node(draft, row_cell(&list->names, i));
    for (size_t i = 0; done && i < numbered; i++) {
        AUTO_FREE char *name = text_format("%zu", i + (list->lowest > 0));
        if (numbered > json_object_size(list->ends) || json_object_get(list->ends, name))
            done = draft_declare_node(draft, name);
    }
    return done;
}

bool read_counted(struct draft *draft)
{
    AUTO(counted) list = {0};

    counted_open(&list, draft->text.data);
    draft->links_declare_nodes = true;
    draft->title =
        list.names.count ? "an edge list under a line of names" : "an edge list under its counts";
    if (list.counts.count > 1 && list.width <= 2 && !draft->options->format)
        draft_note(draft, list.counts.line,
                   "took this line for the counts; --from edges takes it for a link");
    draft_note_tally(draft, &list.after, "skipped", "line", " after the promised links");
    return check_counts(draft, &list) && declare_routers(draft, &list) &&
           read_edge_list(draft, NULL, list.body);
}
