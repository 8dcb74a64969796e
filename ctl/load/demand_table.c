/* A table with a demand a row. Its separator, title, header and numbers are those of an edge list.
 */
#include "ctl/load/demand_reader.h"
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"
#include "ctl/topology/keys.h"

struct demand_table {
    struct demand_reader *reader;
    struct row header; /* empty if there is none */
    struct rows body;
    struct columns columns;
    size_t rate;
    struct meaning meaning; /* of that column */
    struct numerals numerals;
    bool is_surveyed;
};

/* "Demand (Mbit)" means what "Rate (Mbit)" does. */
static bool means_rate(const char *heading, struct meaning *meaning)
{
    static const char *const words[] = {"demand", "traffic", "volume", "bw"};
    const char *rest = NULL;

    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strncasecmp(heading, words[i], strlen(words[i])) == 0)
            rest = heading + strlen(words[i]);
    AUTO_FREE char *key = rest ? text_format("rate%s", rest) : text_copy(heading);
    return key_meaning(key, OF_LINK, meaning) && meaning->slot == SLOT_RATE;
}

static bool find_rate(struct demand_table *table)
{
    struct demand_reader *reader = table->reader;
    struct meaning meaning;

    table->rate = table->header.count ? SIZE_MAX : 2;
    for (size_t i = 0; i < table->header.count; i++) {
        if (!means_rate(row_cell(&table->header, i), &meaning))
            continue;
        if (table->rate != SIZE_MAX)
            return demand_fail(reader,
                               "columns \"%s\" and \"%s\" could both be the rate; rename one",
                               row_cell(&table->header, table->rate), row_cell(&table->header, i));
        table->rate = i;
        table->meaning = meaning;
    }
    if (table->rate == SIZE_MAX)
        return demand_fail(reader, "no column is named rate; the header is source,target,rate");
    const char *given = unit_given(&reader->draft, row_cell(&table->header, table->rate));
    reader->unit = given ? given : *table->meaning.unit ? table->meaning.unit : reader->unit;
    return true;
}

/* A number such as 1.250 needs the rest of the file to be understood. */
static const char *plain_rate(struct demand_table *table, const char *cell)
{
    struct row row = {0};

    if (numeral_is_plain(cell))
        return cell;
    for (struct rows rows = table->body; !table->is_surveyed && rows_next(&rows, &row);)
        numerals_observe(&table->numerals, row_cell(&row, table->rate));
    table->is_surveyed = true;
    return numerals_plain(&table->numerals, cell);
}

static bool read_row(struct demand_table *table, const struct row *row)
{
    struct demand_reader *reader = table->reader;
    const char *from = row_cell(row, table->columns.source),
               *to = row_cell(row, table->columns.target);
    const char *rate = row_cell(row, table->rate);

    if ((row->marked && names_find(reader->routers, row_cell(row, 0)) == NO_NODE) ||
        (*rate > '9' && repeats_header(row, &table->header)))
        return true;
    if (row->fault)
        return demand_fail(reader, "%s", row->fault);
    if (!*from || !*to || !*rate || row->count > table->columns.count)
        return demand_fail(reader,
                           "the row is not a source, a target and a rate, as in A,B,10Mbit");
    return (rate = plain_rate(table, rate)) && demand_add(reader, from, to, rate);
}

bool read_demand_table(struct demand_reader *reader)
{
    struct demand_table table = {.reader = reader};
    bool done = table_open(&reader->draft, reader->routers, &table.header, &table.body);

    table.numerals = numerals_start(&reader->draft, table.body.separator);
    table.body.columns = table.header.count;
    done =
        done &&
        columns_name(&reader->draft, table.header.count ? &table.header : NULL, &table.columns) &&
        find_rate(&table);
    struct rows rows = table.body;
    for (rows.with_marked = true; done && draft_next_row(&reader->draft, &rows);)
        done = read_row(&table, &reader->draft.row);
    row_free(&table.header);
    free(table.columns.each);
    return done;
}
