/* The demands of Repetita, SNDlib and TopoHub. */
#include "ctl/load/demand_reader.h"
#include "ctl/task/words.h"
#include "ctl/topology/formats/document.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/load.h"
#include "ctl/topology/formats/numerals.h"

#include <stdio.h>

/* Repetita and TopoHub give a router by its place in their own network. */
static bool read_network(struct demand_reader *reader, const char *file, const struct buffer *bytes,
                         struct topology *network)
{
    struct read_options options = {.file = file,
                                   .ignored = json_pack("{snsn}", "direction", "rounding")};
    bool done = topology_read(buffer_text(bytes), bytes->length, &options, network, NULL,
                              reader->draft.error);

    json_decref(options.ignored);
    return done;
}

/* NAME.graph for NAME.demands or NAME.0001.demands, or else the only one in the folder; or NULL. */
static char *graph_beside(const char *path)
{
    const char *base = basename(path), *found = NULL;
    AUTO_FREE char *folder = text_format("%.*s.", (int)(base - path), path);
    AUTO(words) files = {0};
    size_t graphs = 0, longest = 0;

    if (strcmp(path, "standard input") != 0)
        words_add_listing(&files, folder);
    for (size_t i = 0; i < files.count; i++) {
        const char *name = files.list[i], *dot = strrchr(name, '.');
        if (!dot || strcmp(dot, ".graph") != 0)
            continue;
        size_t stem = (size_t)(dot + 1 - name);
        bool is_named_so = stem > longest && strncmp(base, name, stem) == 0;
        if (is_named_so || !graphs)
            found = name;
        longest = is_named_so ? stem : longest;
        graphs++;
    }
    return longest || graphs == 1 ? text_format("%.*s%s", (int)(base - path), path, found) : NULL;
}

/* Most of Repetita's labels start with the router's place, as 3_Seattle does. */
static bool place_by_labels(const struct names *routers, struct topology *network)
{
    AUTO_FREE const char **labels = allocate(routers->count, sizeof *labels);

    for (node_t router = 0; router < routers->count; router++) {
        char *rest;
        size_t place = strtoul(names_text(routers, router), &rest, 10);
        if (rest == names_text(routers, router) || *rest != '_' || place >= routers->count ||
            labels[place])
            return false;
        labels[place] = names_text(routers, router);
    }
    for (size_t place = 0; place < routers->count; place++)
        topology_add_node(network, labels[place]);
    return true;
}

static bool find_places(struct demand_reader *reader, struct topology *network)
{
    if (place_by_labels(reader->routers, network))
        return true;
    AUTO_FREE char *path = graph_beside(reader->draft.file);
    AUTO(buffer) bytes = {0};
    return path ? read_named_file(path, &bytes, reader->draft.error) &&
                      read_network(reader, path, &bytes, network)
                : demand_fail(reader, "Repetita numbers its routers as its network does; put "
                                      "NAME.graph beside NAME.demands");
}

/* NULL if it has none there. */
static const char *name_at(struct demand_reader *reader, const struct topology *network,
                           size_t place, const char *given)
{
    if (place < network->names.count)
        return topology_name(network, (node_t)place);
    error_set(reader->draft.error, "the file's network has no node \"%.40s\"", given);
    return NULL;
}

/* "DEMANDS N", the names of the columns, and rows of a label, two places and kbit/s. */
bool read_repetita_demands(struct demand_reader *reader)
{
    struct rows rows = rows_of(reader->draft.text.data, ' ');
    struct row *row = &reader->draft.row;
    AUTO(topology) network = {0};
    size_t count = 0;
    bool done = find_places(reader, &network);

    rows_next(&rows, row);
    size_t promised = whole_number(row_cell(row, 1)), line = row->line;
    reader->unit = reader->unit ? reader->unit : "kbit";
    while (done && draft_next_row(&reader->draft, &rows)) {
        const char *from = row_cell(row, 1), *to = row_cell(row, 2);
        if (!count && strcmp(row_cell(row, 0), "label") == 0)
            continue;
        count++;
        done =
            (row->count == 4 || demand_fail(reader, "the row is not a label, src, dest and bw")) &&
            (from = name_at(reader, &network, whole_number(from), from)) &&
            (to = name_at(reader, &network, whole_number(to), to)) &&
            demand_add(reader, from, to, row_cell(row, 3));
    }
    return done &&
           (promised == count ||
            fail_on_line(&reader->draft, line, "this line promises %zu demands, but %zu follow",
                         promised, count));
}

/* {SOURCE: {TARGET: RATE}} by the nodes' ids. TopoHub's own loads have each run both ways. */
static bool read_both_ways(struct demand_reader *reader, const struct document *document,
                           const struct topology *network, const json_t *places)
{
    for (struct items from = items_of(document, value_at(document->root, "graph.demands"));
         items_next(&from);) {
        for (struct items to = items_within(&from); items_next(&to);) {
            const char *a = from.key ? from.key : "", *b = to.key ? to.key : "";
            const char *rate = value_text(to.value, &reader->draft.scratch);
            if (!(a = name_at(reader, network, (size_t)member_count(places, a) - 1, a)) ||
                !(b = name_at(reader, network, (size_t)member_count(places, b) - 1, b)) ||
                !demand_add(reader, a, b, rate) || !demand_add(reader, b, a, rate))
                return false;
        }
    }
    return true;
}

bool read_topohub_demands(struct demand_reader *reader)
{
    AUTO(document) document = {0};
    AUTO(topology) network = {0};
    json_t *places = draft_keep(&reader->draft, json_object()); /* from 1 */
    bool done = document_parse(&reader->draft, &document) &&
                (json_is_object(value_at(document.root, "graph.demands")) ||
                 demand_fail(reader, "the JSON lacks TopoHub's \"demands\" under \"graph\"; write "
                                     "one a row, as A,B,10Mbit")) &&
                read_network(reader, "its network", &reader->draft.text, &network);

    ITEM_FOREACH (value_at(document.root, "nodes"), i, node) {
        const char *id = value_text(value_at(node, "id"), &reader->draft.scratch);
        if (!json_object_get(places, id))
            member_add(places, id, (json_int_t)json_object_size(places) + 1);
    }
    reader->unit = reader->unit ? reader->unit : "Mbit";
    return done && read_both_ways(reader, &document, &network, places);
}

/* Its files spell a unit as MBITPERSEC. */
static bool take_sndlib_entry(void *context, const char *kind, const struct record *entry)
{
    struct demand_reader *reader = context;
    const char *own = record_get(entry, "unit", ""), *per_second = strstr(own, "PERSEC");
    char unit[32];

    snprintf(unit, sizeof unit, "%.*s", per_second ? (int)(per_second - own) : 31,
             *own ? own : "Mbit");
    reader->unit = json_text_or(reader->draft.options->units, "rate", unit);
    bool done = strcmp(kind, "demand") != 0 ||
                demand_add(reader, record_get(entry, "source", ""), record_get(entry, "target", ""),
                           record_get(entry, "demandValue", ""));
    reader->unit = NULL;
    return done;
}

bool read_sndlib_demands(struct demand_reader *reader)
{
    return sndlib_walk(&reader->draft, take_sndlib_entry, reader);
}
