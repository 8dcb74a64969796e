/* The demands of Repetita, SNDlib and TopoHub. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/load/demand_reader.h"
#include "ctl/topology/formats/document.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/load.h"
#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/formats/rows.h"
#include "ctl/topology/formats/xml.h"

#include <dirent.h>
#include <stdio.h>

/* Repetita and TopoHub give a router by its place in their own network. */
static bool read_network(struct demand_reader *reader, const char *file, const struct buffer *bytes,
                         struct topology *network)
{
    struct read_options options = {.file = file,
                                   .ignored = json_pack("{snsn}", "direction", "rounding")};
    bool done =
        topology_read(buffer_text(bytes), bytes->length, &options, network, NULL, reader->error);

    json_decref(options.ignored);
    return done;
}

/* NAME.graph for NAME.demands or NAME.0001.demands, or else the only one in the folder; or NULL. */
static char *graph_beside(const char *path)
{
    const char *base = basename(path);
    char *folder = text_format("%.*s.", (int)(base - path), path), *found = NULL;
    DIR *listing = strcmp(path, "standard input") != 0 ? opendir(folder) : NULL;
    size_t graphs = 0, longest = 0;

    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        const char *dot = strrchr(entry->d_name, '.');
        if (!dot || strcmp(dot, ".graph") != 0)
            continue;
        size_t stem = (size_t)(dot + 1 - entry->d_name);
        bool is_named_so = stem > longest && strncmp(base, entry->d_name, stem) == 0;
        if (is_named_so || !graphs++) {
            free(found);
            found = text_format("%.*s%s", (int)(base - path), path, entry->d_name);
            longest = is_named_so ? stem : 0;
            graphs += is_named_so;
        }
    }
    if (listing)
        closedir(listing);
    free(folder);
    if (longest || graphs == 1)
        return found;
    free(found);
    return NULL;
}

/* Most of Repetita's labels start with the router's place, as 3_Seattle does. */
static bool place_by_labels(const struct names *routers, struct topology *network)
{
    const char **labels = allocate(routers->count, sizeof *labels);
    bool fits = true;

    for (node_t router = 0; fits && router < routers->count; router++) {
        char *rest;
        size_t place = strtoul(names_text(routers, router), &rest, 10);
        fits = rest > names_text(routers, router) && *rest == '_' && place < routers->count &&
               !labels[place];
        if (fits)
            labels[place] = names_text(routers, router);
    }
    for (size_t place = 0; fits && place < routers->count; place++)
        topology_add_node(network, labels[place]);
    free(labels);
    return fits;
}

static bool find_places(struct demand_reader *reader, struct topology *network)
{
    if (place_by_labels(reader->routers, network))
        return true;
    char *path = graph_beside(reader->draft.file);
    struct buffer bytes = {0};
    bool done = path ? (read_named_file(path, &bytes, reader->error) ||
                        fail_at(reader->error, "%s", path)) &&
                           read_network(reader, path, &bytes, network)
                     : fail(reader->error, "Repetita numbers its routers as its network does; put "
                                           "NAME.graph beside NAME.demands");
    buffer_free(&bytes);
    free(path);
    return done;
}

static bool find_at_place(struct demand_reader *reader, const struct topology *network,
                          size_t place, const char *given, node_t *router)
{
    return place < network->names.count
               ? demand_find_router(reader, topology_name(network, (node_t)place), router)
               : fail(reader->error, "the file's network has no node \"%.40s\"", given);
}

/* "DEMANDS N", the names of the columns, and rows of a label, two places and kbit/s. */
bool read_repetita_demands(struct demand_reader *reader, const char *text)
{
    struct rows rows = {.at = text, .line = 1, .separator = ' '};
    struct row row = {0};
    struct topology network = {0};
    size_t count = 0;
    bool done = find_places(reader, &network);

    rows_next(&rows, &row);
    size_t promised = whole_number(row_cell(&row, 1)), line = row.line;
    reader->unit = reader->unit ? reader->unit : "kbit";
    while (done && rows_next(&rows, &row)) {
        node_t ends[2];
        reader->draft.line = row.line;
        if (!count && strcmp(row_cell(&row, 0), "label") == 0)
            continue;
        count++;
        done = row.count == 4 || fail(reader->error, "the row is not a label, src, dest and bw");
        for (size_t end = 0; done && end < 2; end++)
            done = find_at_place(reader, &network, whole_number(row_cell(&row, 1 + end)),
                                 row_cell(&row, 1 + end), &ends[end]);
        done = done && demand_add(reader, ends[0], ends[1], row_cell(&row, 3));
    }
    row_free(&row);
    topology_free(&network);
    if (!done || promised == count)
        return done;
    reader->draft.line = line;
    return fail(reader->error, "this line promises %zu demands, but %zu follow", promised, count);
}

/* {SOURCE: {TARGET: RATE}} by the nodes' ids. TopoHub's own loads have each run both ways. */
static bool read_both_ways(struct demand_reader *reader, const struct document *document,
                           const struct topology *network, const json_t *places)
{
    const json_t *demands = value_at(document->root, "graph.demands");
    struct buffer rate = {0};
    bool done = true;

    for (struct items from = items_of(&reader->draft, document, demands);
         done && items_next(&from);) {
        for (struct items to = items_within(&from); done && items_next(&to);) {
            const char *ids[] = {from.key ? from.key : "", to.key ? to.key : ""};
            node_t ends[2];
            for (size_t end = 0; done && end < 2; end++)
                done = find_at_place(reader, network, (size_t)member_count(places, ids[end]) - 1,
                                     ids[end], &ends[end]);
            done = done && demand_add(reader, ends[0], ends[1], value_text(to.value, &rate)) &&
                   demand_add(reader, ends[1], ends[0], value_text(to.value, &rate));
        }
    }
    buffer_free(&rate);
    return done;
}

bool read_topohub_demands(struct demand_reader *reader, const char *text)
{
    struct document document = {0};
    struct topology network = {0};
    struct buffer id = {0};
    json_t *places = json_object(), *node; /* from 1 */
    size_t i;
    bool done = document_parse(&reader->draft, text, &document, reader->error) &&
                (json_is_object(value_at(document.root, "graph.demands")) ||
                 fail(reader->error, "the JSON lacks TopoHub's \"demands\" under \"graph\"; write "
                                     "one a row, as A,B,10Mbit")) &&
                read_network(reader, "its network", &(struct buffer){(char *)text, strlen(text), 0},
                             &network);

    json_array_foreach (value_at(document.root, "nodes"), i, node)
        if (!json_object_get(places, value_text(value_at(node, "id"), &id)))
            json_object_set_new(places, value_text(value_at(node, "id"), &id),
                                json_integer((json_int_t)json_object_size(places) + 1));
    reader->unit = reader->unit ? reader->unit : "Mbit";
    done = done && read_both_ways(reader, &document, &network, places);
    json_decref(places);
    buffer_free(&id);
    topology_free(&network);
    document_free(&document);
    return done;
}

struct sndlib {
    struct demand_reader *reader;
    char unit[32];           /* the file's own */
    struct buffer text;      /* of the open element */
    struct buffer fields[3]; /* the source, target and value of the open demand */
};

/* Its files spell a unit as MBITPERSEC. */
static void take_unit(struct sndlib *file, const char *unit)
{
    const char *per_second = strstr(unit, "PERSEC");

    if (*unit)
        snprintf(file->unit, sizeof file->unit, "%.*s", per_second ? (int)(per_second - unit) : 31,
                 unit);
}

static bool add_by_name(struct demand_reader *reader, const char *from, const char *to,
                        const char *rate)
{
    node_t source, target;

    return demand_find_router(reader, from, &source) && demand_find_router(reader, to, &target) &&
           demand_add(reader, source, target, rate);
}

/* In the section DEMANDS: "NAME ( SOURCE TARGET ) ROUTING_UNIT VALUE PATH_LIMIT". */
static bool read_native(struct sndlib *file, char *rest)
{
    struct demand_reader *reader = file->reader;
    bool in_demands = false;

    for (reader->draft.line = 1; rest; reader->draft.line++) {
        char *line = strsep(&rest, "\n"), *place;
        const char *words[5];
        line[strcspn(line, "#")] = '\0';
        if (in_demands && line[strspn(line, BLANKS)] == ')')
            return true;
        for (size_t i = 0; i < COUNT_OF(words); i++) {
            const char *word = strtok_r(i ? NULL : line, " \t()=", &place);
            words[i] = word ? word : "";
        }
        if (in_demands && *words[0] && !add_by_name(reader, words[1], words[2], words[4]))
            return false;
        if (!in_demands && strcmp(words[0], "unit") == 0 && !*words[2])
            take_unit(file, words[1]);
        in_demands |= strcmp(words[0], "DEMANDS") == 0;
    }
    return !in_demands || fail(reader->error, "a bracket is not closed; the file may be cut off");
}

static bool on_open(void *context, int depth, const char *name, const char **attributes)
{
    struct sndlib *file = context;

    (void)depth, (void)attributes;
    buffer_free(&file->text);
    for (size_t i = 0; strcmp(name, "demand") == 0 && i < COUNT_OF(file->fields); i++)
        buffer_free(&file->fields[i]);
    return true;
}

static bool on_close(void *context, int depth, const char *name)
{
    static const char *const fields[] = {"source", "target", "demandValue"};
    struct sndlib *file = context;
    const char *text = buffer_text(&file->text) + strspn(buffer_text(&file->text), BLANKS);

    while (*text && strchr(BLANKS, file->text.data[file->text.length - 1]))
        buffer_truncate(&file->text, file->text.length - 1);
    if (depth == 3 && strcmp(name, "unit") == 0)
        take_unit(file, text);
    for (size_t i = 0; depth == 4 && i < COUNT_OF(fields); i++)
        if (strcmp(name, fields[i]) == 0)
            buffer_add_text(&file->fields[i], text);
    return depth != 3 || strcmp(name, "demand") != 0 ||
           add_by_name(file->reader, buffer_text(&file->fields[0]), buffer_text(&file->fields[1]),
                       buffer_text(&file->fields[2]));
}

static void on_text(void *context, int depth, const char *text, size_t length)
{
    (void)depth;
    buffer_add(&((struct sndlib *)context)->text, text, length);
}

bool read_sndlib_demands(struct demand_reader *reader, const char *text)
{
    static const struct xml_handlers handlers = {on_open, on_close, on_text};
    struct sndlib file = {reader, .unit = "Mbit"};
    bool is_xml = *skip_comments(text) == '<';

    reader->unit = reader->unit ? reader->unit : file.unit;
    buffer_add_text(&file.text, is_xml ? "" : text);
    bool done = is_xml ? xml_parse(&reader->draft, text, &handlers, &file, reader->error)
                       : read_native(&file, file.text.data);
    reader->unit = NULL;
    buffer_free(&file.text);
    for (size_t i = 0; i < COUNT_OF(file.fields); i++)
        buffer_free(&file.fields[i]);
    return done;
}
