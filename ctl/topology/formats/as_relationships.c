/* CAIDA's AS relationships: two AS numbers and a code in each row. 0 is for peers and 2 for
 * siblings. In CAIDA's own form -1 makes the first AS the provider; in SNAP's, the customer. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"

enum { LEGEND_ROWS = 8 };
static const char *const codes[] = {"-1", "0", "1", "2"};
enum code { MINUS, PEERS, PLUS, SIBLINGS, NO_CODE };

/* CAIDA's second series adds a column that names the source of the row. */
static enum code code_of(const struct row *row)
{
    enum code code = MINUS;

    if (whole_number(row_cell(row, 0)) > UINT32_MAX ||
        whole_number(row_cell(row, 1)) > UINT32_MAX || row->count > 4 ||
        is_numeral(row_cell(row, 3)))
        return NO_CODE;
    while (code < NO_CODE && strcmp(row_cell(row, 2), codes[code]) != 0)
        code++;
    return code;
}

/* One cell may be damaged, and must then be refused and not passed over. */
static bool is_data(const struct row *row)
{
    return is_numeral(row_cell(row, 0)) + is_numeral(row_cell(row, 1)) +
               is_numeral(row_cell(row, 2)) >=
           2;
}

/* Where the data starts: SNAP's legend has a line that is no comment. `at` is NULL if nowhere. */
static struct rows find_data(struct draft *draft)
{
    for (const char *separator = "| ,;"; *separator; separator++) {
        struct rows rows = rows_of(draft->text.data, *separator), before = rows;
        for (int i = 0; i < LEGEND_ROWS && rows_next(&rows, &draft->row); i++, before = rows)
            if (is_data(&draft->row))
                return before;
    }
    return (struct rows){0};
}

/* The legend settles the sign. Without one, CAIDA has bars and each link once, and SNAP has tabs
 * and each link both ways. */
enum certainty recognise_relationships(struct draft *draft)
{
    struct rows rows = find_data(draft);
    struct row *row = &draft->row;
    const char *text = draft->text.data;
    bool as_snap = draft->format == FORMAT_SNAP;
    size_t seen[NO_CODE + 1] = {0};
    uint64_t unmatched = 0; /* a checksum in which "A B 1" cancels "B A -1" */

    if (!rows.at)
        return NOT_MINE;
    const char *data = skip_comments(rows.at);
    bool bars = rows.separator == '|', tabs = data[strcspn(data, "\t\n")] == '\t';
    if (memmem(text, (size_t)(data - text), "<FromNodeId> is a customer", 26))
        return as_snap ? CERTAIN : NOT_MINE;
    while (seen[NO_CODE] < 2 && rows_next(&rows, row)) {
        enum code code = code_of(row);
        uint64_t a = whole_number(row_cell(row, 0)) + 1, b = whole_number(row_cell(row, 1)) + 1;
        unmatched += code == PLUS ? a * a * b : code == MINUS ? -(b * b * a) : 0;
        seen[code]++;
    }
    if (!seen[MINUS] && !(bars && seen[PEERS] && !seen[NO_CODE]))
        return NOT_MINE;
    bool both_ways = seen[PLUS] && !unmatched;
    if (both_ways ? tabs && !seen[NO_CODE] : bars)
        return as_snap == both_ways ? LIKELY : NOT_MINE;
    return seen[NO_CODE] ? NOT_MINE : POSSIBLE;
}

static bool read_row(struct draft *draft, const struct row *row)
{
    /* By code, what the second AS is to the first. */
    static const char *const caida[] = {"customer", "peer", "provider", ""};
    static const char *const snap[] = {"provider", "peer", "customer", ""};
    enum code code = code_of(row);

    if (code == NO_CODE)
        return draft_fail(draft, "the row is not two AS numbers and one of -1, 0, 1 and 2%s",
                          row->unfinished ? "; the file may be cut off" : "");
    for (size_t end = 0; end < 2; end++) {
        if (draft_find(draft, row_cell(row, end)))
            continue;
        draft_put(draft, "as", row_cell(row, end));
        if (!draft_describe_node(draft, row_cell(row, end)))
            return false;
    }
    draft_put(draft, "relation", (draft->format == FORMAT_SNAP ? snap : caida)[code]);
    return draft_add_link(draft, row_cell(row, 0), row_cell(row, 1), DIRECTION_UNSAID);
}

bool read_relationships(struct draft *draft)
{
    struct rows rows = find_data(draft);
    bool done =
        rows.at || draft_fail(draft, "the file does not start with a row such as 64501|64502|-1");

    draft->links_declare_nodes = draft->arcs_come_in_pairs = true;
    while (done && draft_next_row(draft, &rows))
        done = read_row(draft, &draft->row);
    return done;
}
