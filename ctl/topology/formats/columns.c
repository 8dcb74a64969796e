/* What each column of an edge list holds, going by its header. */
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/table.h"
#include "ctl/topology/keys.h"

/* With their gaps closed, so that "Node 1", "node_1" and "Node1" are one. */
static const char *const end_words[][2] = {
    {"source", "target"},
    {"from", "to"},
    {"src", "dst"},
    {"origin", "destination"},
    {"src", "dest"},
    {"node1", "node2"},
    {"nodea", "nodeb"},
    {"fromnode", "tonode"},
    {"sourcenode", "targetnode"},
    {"fromnodeid", "tonodeid"},
    {"sourceid", "targetid"},
    {"fromid", "toid"},
    {"von", "nach"},
    {"quelle", "ziel"},
};

static struct plain_key without_gaps(const char *cell)
{
    struct plain_key plain = key_plain(cell);
    char *kept = plain.text;

    for (const char *at = plain.text; *at; at++)
        if (*at != '_')
            *kept++ = *at;
    *kept = '\0';
    return plain;
}

/* "source_as", "Target Latitude". */
static bool is_of_end(const char *cell, const char *end, struct column *column)
{
    size_t length = strlen(end);
    struct meaning meaning;

    if (strncasecmp(cell, end, length) != 0 || !cell[length] || !strchr("_ .", cell[length]) ||
        !key_meaning(cell + length + 1, OF_NODE, &meaning))
        return false;
    column->key = cell + length + 1;
    column->numeric = meaning.slot >= SLOT_LONGITUDE && meaning.slot != SLOT_POSITION;
    return true;
}

static struct column column_named(const char *cell)
{
    struct plain_key word = without_gaps(cell + (*cell == '#'));
    struct column column = {ROLE_OTHER, cell, false};
    struct meaning meaning;

    for (size_t i = 0; i < COUNT_OF(end_words); i++)
        for (int end = 0; end < 2; end++)
            if (strcmp(word.text, end_words[i][end]) == 0)
                return (struct column){end ? ROLE_TARGET : ROLE_SOURCE, cell, false};
    if (key_meaning(cell, OF_LINK, &meaning)) {
        column.role = meaning.slot == SLOT_COST ? ROLE_COST : ROLE_LINK;
        column.numeric = meaning.slot < SLOT_AREA || meaning.slot == SLOT_DISTANCE;
    } else if (is_of_end(cell, "source", &column)) {
        column.role = ROLE_SOURCE_NODE;
    } else if (is_of_end(cell, "target", &column)) {
        column.role = ROLE_TARGET_NODE;
    } else if (strcmp(word.text, "type") == 0) {
        column.role = ROLE_TYPE;
    } else if (strcmp(word.text, "settings") == 0) {
        column.role = ROLE_SETTINGS;
    }
    return column;
}

/* Any two words will do for the ends if the third is one of ours: "Site A, Site B, Cost". */
static bool ends_come_first(const struct row *row)
{
    enum role first = column_named(row_cell(row, 0)).role;
    enum role second = column_named(row_cell(row, 1)).role;
    enum role third = column_named(row_cell(row, 2)).role;

    return *row_cell(row, 0) && *row_cell(row, 1) &&
           (first == ROLE_OTHER || first == ROLE_SOURCE) &&
           (second == ROLE_OTHER || second == ROLE_TARGET) &&
           (third == ROLE_COST || (third == ROLE_LINK && row->count == 3));
}

/* Words that could as well name a router count only as a whole header: "Node,Target". */
static bool is_vague_pair(const struct row *row)
{
    static const char *const words[] = {"node",   "router", "neighbor", "neighbour",
                                        "parent", "child",  NULL};

    return (word_index(row_cell(row, 0), words) >= 0 ||
            column_named(row_cell(row, 0)).role == ROLE_SOURCE) &&
           (word_index(row_cell(row, 1), words) >= 0 ||
            column_named(row_cell(row, 1)).role == ROLE_TARGET);
}

/* False if a cell is a number, which no header has. */
static bool find_roles(const struct row *row, bool seen[ROLE_SETTINGS + 1])
{
    for (size_t i = 0; i < row->count; i++) {
        if (is_numeral(row_cell(row, i)))
            return false;
        seen[column_named(row_cell(row, i)).role] = true;
    }
    return true;
}

bool is_edge_header(const struct row *row, bool strict)
{
    bool seen[ROLE_SETTINGS + 1] = {0};

    return find_roles(row, seen) && !(strict && seen[ROLE_OTHER]) &&
           ((seen[ROLE_SOURCE] && seen[ROLE_TARGET]) || ends_come_first(row) || is_vague_pair(row));
}

bool repeats_header(const struct row *row, const struct row *header)
{
    if (row->count != header->count || row->count < 3)
        return false;
    for (size_t i = 0; i < row->count; i++)
        if (strcasecmp(row_cell(row, i), row_cell(header, i)) != 0)
            return false;
    return true;
}

bool is_header_without_ends(const struct row *row)
{
    bool seen[ROLE_SETTINGS + 1] = {0};

    return find_roles(row, seen) && (seen[ROLE_SOURCE] || seen[ROLE_TARGET]) &&
           (seen[ROLE_COST] || seen[ROLE_LINK]);
}

bool columns_name(const struct draft *draft, const struct row *header, struct columns *columns)
{
    static const char *const usual[] = {"source", "target", "cost"};
    size_t count = header ? header->count : COUNT_OF(usual);
    size_t *places[ROLE_SETTINGS + 1] = {[ROLE_SOURCE] = &columns->source,
                                         [ROLE_TARGET] = &columns->target,
                                         [ROLE_COST] = &columns->cost};

    *columns = (struct columns){allocate(count, sizeof *columns->each), count, SIZE_MAX, SIZE_MAX,
                                SIZE_MAX};
    for (size_t i = 0; i < count; i++) {
        struct column *column = &columns->each[i];
        *column = column_named(header ? row_cell(header, i) : usual[i]);
        column->numeric |= is_chosen(draft, column->key);
        size_t *place = places[column->role];
        if (place && *place == SIZE_MAX)
            *place = i;
        /* Cost, weight and metric may stand side by side, and the first of those words wins. */
        else if (place && (column->role != ROLE_COST ||
                           strcasecmp(columns->each[*place].key, column->key) == 0))
            return draft_fail(draft, "columns \"%s\" and \"%s\" name the same thing; rename one",
                              columns->each[*place].key, column->key);
    }
    if (columns->source == SIZE_MAX || columns->target == SIZE_MAX) {
        columns->each[columns->source = 0].role = ROLE_SOURCE;
        columns->each[columns->target = 1].role = ROLE_TARGET;
    }
    return true;
}
