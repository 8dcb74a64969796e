/* Kinds of file that are not read. Most would pass for an edge list, or fail as one for a reason
 * that is beside the point, so each is told by name. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"

#include <fnmatch.h>

#define BY_HAND "write its links one a row, as A B COST"
#define VIA_GRAPHML "have NetworkX or Gephi save it as GraphML"

static const struct {
    const char *line, *kind, *advice;
} marks[] = {
    {"\\*[Vv][Ee][Rr][Tt][Ii][Cc][Ee][Ss]*", "a Pajek network", VIA_GRAPHML},
    {"%%MatrixMarket*", "a Matrix Market file", "delete its line of sizes and its first line"},
    {"graph [LRTB][LRTBD]", "a Mermaid diagram", BY_HAND},
    {"graph [LRTB][LRTBD][; ]*", "a Mermaid diagram", BY_HAND},
    {"flowchart [LRTB][LRTBD]*", "a Mermaid diagram", BY_HAND},
    {"@startuml*", "a PlantUML diagram", BY_HAND},
    {"Topology: (*Nodes*", "BRITE output", "keep the second and third column of its Edges"},
    {"node n[0-9]* {", "a CORE or IMUNES scenario", BY_HAND},
    {"router[-_]id[ :=]*", "the config of one router, as for a RIP assignment", BY_HAND},
    {"input[-_]ports[ :=]*", "the config of one router, as for a RIP assignment", BY_HAND},
    {"interface [A-Za-z]*[0-9]", "the config of one router", BY_HAND},
    {"from mininet*import*", "a Mininet script", "ctl runs no scripts, so " BY_HAND},
    {"set ns ?new Simulator*", "an ns-2 script", "ctl runs no scripts, so " BY_HAND},
    {"[0-9]* @*(*)*->*", "a Rocketfuel router map", "give the weights.intra of the same AS"},
    {"DEMANDS [0-9]*", "a list of Repetita demands", "give the .graph file that goes with it"},
    {"p [a-z]* [0-9]* [0-9]*", "a DIMACS graph", "keep its a or e lines, without that letter"},
    {"\\[links]", "a file of sections, as Mini-NDN's", BY_HAND},
    {"version https://git-lfs*", "a pointer of Git LFS", "fetch the real one with: git lfs pull"},
};

static const struct {
    size_t at;
    const char *bytes, *kind;
} containers[] = {
    {0, "\x1f\x8b", "compressed with gzip; unpack it, as in: zcat FILE | ctl convert -"},
    {0, "\xfd\x37zXZ", "compressed with xz; unpack it, as in: xzcat FILE | ctl convert -"},
    {0, "\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, as in: zstdcat FILE | ctl convert -"},
    {0, "%PDF", "a PDF; " BY_HAND},
    {0, "\x89PNG", "a picture; " BY_HAND},
    {0, "PK\3\4", "a zip archive or a workbook; unpack it, or save the sheet as CSV"},
    {0, "\xd0\xcf\x11\xe0", "a workbook; save the sheet as CSV"},
    {257, "ustar", "a tar archive; unpack it, and give the file or folder that holds the network"},
};

bool has_foreign_bytes(const struct buffer *bytes, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (bytes->length > containers[i].at &&
            strncmp(bytes->data + containers[i].at, containers[i].bytes,
                    strlen(containers[i].bytes)) == 0)
            return !fail(error, "the file is %s", containers[i].kind);
    return false;
}

bool has_foreign_mark(const char *text, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (has_line_like(text, marks[i].line))
            return !fail(error, "the file is %s, which ctl does not read; %s", marks[i].kind,
                         marks[i].advice);
    return false;
}

/* The first rows of a table, without its title. */
struct sample {
    struct row rows[400];
    size_t count;
    bool counted;   /* a line above gives the number of rows */
    bool sectioned; /* the rows start between comments such as "# Nodes" and "# Links" */
};

static const char *cell(const struct sample *sample, size_t row, size_t column)
{
    return row_cell(&sample->rows[row], column);
}

/* The first row that starts with the name, or the number of rows. */
static size_t row_of(const struct sample *sample, const char *name)
{
    size_t row = 0;

    while (row < sample->count && strcmp(cell(sample, row, 0), name) != 0)
        row++;
    return row;
}

static bool is_triangle(const struct sample *sample)
{
    bool shrinks = true, grows = true;

    for (size_t i = 0; i < sample->count; i++) {
        size_t indent = row_indent(&sample->rows[i]);
        shrinks &= sample->rows[i].count - indent == sample->count - i;
        grows &= sample->rows[i].count == sample->rows[0].count + i;
        if (!is_matrix_cell(cell(sample, i, indent)))
            return false;
    }
    return (shrinks || grows) && sample->count >= 3;
}

static bool is_figure_or_switch(const char *text)
{
    return is_numeral(text) || strcasecmp(text, "yes") == 0 || strcasecmp(text, "no") == 0;
}

/* "B 2 6001": a link would join a name to a number. Where routers have numbers too, it takes the
 * count line and the ports to tell. */
static bool lists_neighbors(const struct sample *sample)
{
    size_t neighbors = 0;

    for (size_t i = 0; i < sample->count; i++) {
        const struct row *row = &sample->rows[i];
        if (row->count == 1)
            continue;
        if (!is_figure_or_switch(row_cell(row, 1)) || row_of(sample, row_cell(row, 0)) != i ||
            (is_numeral(row_cell(row, 0)) &&
             !(sample->counted && is_port(row_cell(row, row->count - 1)))))
            return false;
        neighbors++;
    }
    return neighbors > 0;
}

static bool is_host(const char *text)
{
    return strcmp(text, "localhost") == 0 || fnmatch("[0-9]*.[0-9]*.[0-9]*.[0-9]*", text, 0) == 0;
}

/* "A 127.0.0.1 5000". One such row is enough, since it would make a router of an address. */
static bool lists_addresses(const struct sample *sample)
{
    bool found = false;

    for (size_t i = 0; i < sample->count; i++) {
        if (is_host(cell(sample, i, 0)))
            return false;
        found |= is_host(cell(sample, i, 1)) && is_port(cell(sample, i, 2));
    }
    return found;
}

/* "A-B 2" */
static bool has_dashed_ends(const struct sample *sample)
{
    for (size_t i = 0; i < sample->count; i++)
        if (sample->rows[i].count != 2 || fnmatch("?*-?*", cell(sample, i, 0), 0) != 0 ||
            !is_numeral(cell(sample, i, 1)))
            return false;
    return sample->count > 0;
}

/* Rows numbered in order that lead to no router, then rows that join those numbers. */
static bool lists_routers_first(const struct sample *sample)
{
    size_t top = sample->count > 1 && sample->rows[0].count == 2 && sample->rows[1].count > 2;
    size_t routers = 0, strangers = 0, first = whole_number(cell(sample, top, 0));

    if (sample->sectioned)
        return true;

    while (first <= 1 && top + routers < sample->count &&
           whole_number(cell(sample, top + routers, 0)) == first + routers)
        routers++;
    for (size_t i = top; i < sample->count; i++) {
        bool known = whole_number(cell(sample, i, 1)) - first < routers;
        if (i < top + routers)
            strangers += !known;
        else if (!known || whole_number(cell(sample, i, 0)) - first >= routers)
            return false;
    }
    /* Two rows of mere numbers fit by chance. */
    return routers >= (is_numeral(cell(sample, top, 1)) ? 3 : 2) && strangers == routers &&
           top + routers < sample->count;
}

static bool row_lists(const struct row *row, const char *name)
{
    for (size_t i = 1; i < row->count && i < 64; i++)
        if (strcmp(row_cell(row, i), name) == 0)
            return true;
    return false;
}

/* Each router has one row, and the neighbours in it name that router in theirs. */
static bool lists_adjacencies(const struct sample *sample)
{
    bool wide = false, mutual = sample->count > 3, long_rows = false;

    for (size_t i = 0; i < sample->count; i++) {
        const struct row *row = &sample->rows[i];
        if (row_of(sample, row_cell(row, 0)) != i)
            return false;
        wide |= row->count > 2;
        long_rows |= row->count > 3 && row_of(sample, row_cell(row, 3)) < sample->count &&
                     row_of(sample, row_cell(row, 1)) < sample->count &&
                     row->count != sample->rows[(i + 1) % sample->count].count;
        for (size_t k = 1; mutual && k < row->count && k < 64; k++) {
            size_t other = row_of(sample, row_cell(row, k));
            mutual = other < sample->count && row_lists(&sample->rows[other], row_cell(row, 0));
        }
    }
    return long_rows || (wide && mutual);
}

/* "link A B 2" or "l A B 2". */
static bool has_keywords(const struct sample *sample)
{
    static const char *const words[] = {"l", "e", "link", "edge", "connect", "addlink"};

    for (size_t k = 0; k < COUNT_OF(words); k++) {
        size_t links = 0, as_router = 0;
        for (size_t i = 0; i < sample->count; i++) {
            size_t cells = sample->rows[i].count;
            links += strcasecmp(cell(sample, i, 0), words[k]) == 0 && cells > 2 &&
                     (cells > 3 || !is_numeral(cell(sample, i, 2)));
            as_router += strcasecmp(cell(sample, i, 1), words[k]) == 0;
        }
        if (links > 1 && !as_router)
            return true;
    }
    return false;
}

/* "A: B", "A = B", "add(A, B)". */
static bool has_syntax(const struct sample *sample)
{
    size_t marked = 0;

    for (size_t i = 0; i < sample->count; i++) {
        const char *first = cell(sample, i, 0), *colon = strrchr(first, ':');
        marked += (colon && colon == strchr(first, ':') && (!colon[1] || colon[1] == ' ')) ||
                  strchr(first, '=') || strchr(cell(sample, i, 1), '=') ||
                  strcmp(cell(sample, i, 1), ":") == 0 || strchr(first, '{') ||
                  (strchr(first, '(') && !strchr(first, ')'));
    }
    return 2 * marked > sample->count;
}

static const struct {
    bool (*fits)(const struct sample *sample);
    const char *kind, *advice;
} shapes[] = {
    {has_syntax, "settings or code, with brackets, colons or = in its rows", BY_HAND},
    {is_triangle, "one triangle of a matrix without names", "fill in the whole square"},
    {lists_addresses, "a list of routers with their addresses and ports",
     "keep only the links, one a row, as A B COST"},
    {has_dashed_ends, "a list of links with a dash between the ends", BY_HAND},
    {lists_neighbors, "one router's list of neighbours and costs",
     "give its folder, or the files of all routers"},
    {lists_routers_first, "a list of routers (with addresses or places) above a list of links",
     "delete all but the links"},
    {lists_adjacencies, "an adjacency list, with a router and all its neighbours in each row",
     BY_HAND},
    {has_keywords, "a list of hosts, switches and links with a keyword in front of each",
     "keep only the links, without the keyword"},
};

/* The number of the first line that is a comment with just one of the words, or 0. */
static size_t heading_line(const char *text, const char *const *words)
{
    for (size_t line = 1; *text; line++, text = strchrnul(text, '\n'), text += *text != '\0') {
        const char *start = text + strspn(text, "# ");
        for (const char *const *word = words; *text == '#' && *word; word++)
            if (strncasecmp(start, *word, strlen(*word)) == 0 &&
                strchr(":\n", start[strlen(*word)]))
                return line;
    }
    return 0;
}

static bool is_sectioned(const char *text, size_t first_row)
{
    size_t nodes =
        heading_line(text, (const char *[]){"nodes", "routers", "devices", "vertices", NULL});

    return nodes && nodes < first_row &&
           first_row < heading_line(text, (const char *[]){"links", "edges", NULL});
}

bool has_foreign_shape(const char *text, struct error *error)
{
    AUTO_FREE struct sample *sample = allocate(1, sizeof *sample);
    size_t promised, shape = 0;
    struct rows rows = table_body(text, &promised);

    while (sample->count < COUNT_OF(sample->rows) && rows_next(&rows, &sample->rows[sample->count]))
        sample->count++;
    sample->counted = promised == sample->count;
    sample->sectioned = is_sectioned(text, sample->rows[0].line);
    while (shape < COUNT_OF(shapes) && !shapes[shape].fits(sample))
        shape++;
    for (size_t i = 0; i < COUNT_OF(sample->rows); i++)
        row_free(&sample->rows[i]);
    return shape < COUNT_OF(shapes) &&
           !fail(error, "the file looks like %s; %s. If each row is a link, say --from edges",
                 shapes[shape].kind, shapes[shape].advice);
}
