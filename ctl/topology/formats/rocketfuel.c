/* Rocketfuel's weights: an edge list between spaces, each link both ways. A name is a place with +
 * for its spaces, then a number, and its comma must not be taken for the separator. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"

enum certainty recognise_rocketfuel(struct draft *draft)
{
    struct rows rows = rows_of(draft->text.data, ' ');
    struct row *row = &draft->row;
    bool fits = true, has_place = false;

    for (int i = 0; fits && !has_place && i < 1000 && rows_next(&rows, row); i++) {
        fits = row->count == 3 && is_numeral(row_cell(row, 2));
        has_place = strstr(row_cell(row, 0), ",+") || strstr(row_cell(row, 1), ",+");
    }
    return fits && has_place ? CERTAIN : NOT_MINE;
}

bool read_rocketfuel(struct draft *draft)
{
    draft->links_declare_nodes = draft->arcs_come_in_pairs = true;
    return read_edge_list(draft, NULL, rows_of(draft->text.data, ' '));
}
