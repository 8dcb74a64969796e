/* Repetita: a section of NODES and one of EDGES, each with its count and a row of column names.
 * Edges are arcs between positions in the first section; bw is in kbit/s and delay in µs. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"

#include <stdio.h>

enum certainty recognise_repetita(struct draft *draft)
{
    return strncmp(skip_comments(draft->text.data), "NODES", 5) == 0 &&
                   has_line_like(draft->text.data, "label*x*y*")
               ? CERTAIN
               : NOT_MINE;
}

static bool read_node(struct draft *draft)
{
    const struct row *row = &draft->row;
    char id[24];

    draft_put(draft, "label", row_cell(row, 0));
    /* 0 0 stands for a place that is not known. */
    if (strtod(row_cell(row, 1), NULL) != 0 || strtod(row_cell(row, 2), NULL) != 0) {
        draft_put(draft, "x", row_cell(row, 1));
        draft_put(draft, "y", row_cell(row, 2));
    }
    snprintf(id, sizeof id, "%zu", draft->node_count);
    return row->count == 3 ? draft_declare_node(draft, id)
                           : draft_fail(draft, "the row is not a label, x and y");
}

static bool read_edge(struct draft *draft)
{
    const struct row *row = &draft->row;

    if (row->count != 6)
        return draft_fail(draft, "the row is not a label, src, dest, weight, bw and delay");
    for (size_t end = 1; end <= 2; end++)
        if (!draft_find(draft, row_cell(row, end)))
            return draft_fail(draft, "there is no node number \"%.40s\"", row_cell(row, end));
    draft_put(draft, "weight", row_cell(row, 3));
    draft_put_figure(draft, "bandwidth", row_cell(row, 4), "kbit");
    draft_put_figure(draft, "latency", row_cell(row, 5), "us");
    draft_put_chosen(draft, "bw", row_cell(row, 4));
    draft_put_chosen(draft, "delay", row_cell(row, 5));
    return draft_add_link(draft, row_cell(row, 1), row_cell(row, 2), DIRECTION_ARC);
}

static bool read_section(struct draft *draft, struct rows *rows, const char *name,
                         bool (*read)(struct draft *))
{
    const struct row *row = &draft->row;
    size_t promised = whole_number(row_cell(row, 1)), line = row->line, count = 0;

    if (strcmp(row_cell(row, 0), name) != 0)
        return draft_fail(draft, "the %s are missing; the file may be cut off", name);
    draft_next_row(draft, rows);
    if (strcmp(row_cell(row, 0), "label") == 0)
        draft_next_row(draft, rows);
    for (; row->count && strcmp(row_cell(row, 0), "EDGES") != 0;
         draft_next_row(draft, rows), count++)
        if (!read(draft))
            return false;
    return promised == SIZE_MAX || promised == count ||
           fail_on_line(draft, line, "this line promises %zu %s, but %zu follow", promised, name,
                        count);
}

bool read_repetita(struct draft *draft)
{
    struct rows rows = rows_of(draft->text.data, ' ');

    draft->arcs_come_in_pairs = draft->foreign = true;
    draft_next_row(draft, &rows);
    return read_section(draft, &rows, "NODES", read_node) &&
           read_section(draft, &rows, "EDGES", read_edge) &&
           (!draft->row.count || draft_fail(draft, "the file has a second section of EDGES"));
}
