/* GraphML. Each <data> joins the record of the node or edge around it under
 * the name that its <key> declared. yEd keeps labels and places in elements of its own inside
 * <data>. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/xml.h"
#include "ctl/topology/keys.h"

/* Defaults are copied to every node or edge, so their size multiplies the work. */
enum { DEFAULTS_MAX_BYTES = 4096 };

enum item { NO_ITEM, NODE_ITEM, EDGE_ITEM, KEY_ITEM };

struct reader {
    struct draft *draft;
    struct error *error;
    int depth;
    int graphs;
    bool by_yed; /* which calls every graph directed */
    json_t *names_by_key;
    struct record defaults[2]; /* by enum subject */

    /* The node, edge or key that is open */
    enum item item;
    int item_depth;
    size_t item_line;
    struct buffer first, second; /* a node's id; an edge's ends; a key's name and domain */
    enum direction direction;
    struct record record;

    /* The <data>, <default> or yEd label whose text is being gathered */
    int data_depth, text_depth; /* 0: none */
    struct buffer text_key, text;
};

static void set_text(struct buffer *buffer, const char *text)
{
    buffer->length = 0;
    buffer_add_text(buffer, text);
}

static bool open_item(struct reader *reader, enum item item, const char *first, const char *second)
{
    if (reader->item)
        return fail(reader->error, "a node, edge or key stands inside another");
    reader->item = item;
    reader->item_depth = reader->depth;
    reader->item_line = reader->draft->line;
    set_text(&reader->first, first);
    set_text(&reader->second, second);
    record_clear(&reader->record);
    return true;
}

static bool close_item(struct reader *reader)
{
    enum item item = reader->item;
    const struct buffer *defaults = &reader->defaults[item == EDGE_ITEM].packed;

    reader->item = NO_ITEM;
    if (item != NODE_ITEM && item != EDGE_ITEM)
        return true;
    reader->draft->line = reader->item_line;
    /* Of two values for one key the first holds, so the defaults go last. */
    buffer_add(&reader->record.packed, buffer_text(defaults), defaults->length);
    if (item == NODE_ITEM)
        return draft_declare_node(reader->draft, reader->first.data, &reader->record,
                                  reader->error);
    return draft_add_link(reader->draft, reader->first.data, reader->second.data, reader->direction,
                          &reader->record, reader->error);
}

static bool open_key(struct reader *reader, const char **attributes)
{
    const char *id = attribute_or(attributes, "id", "");
    const char *name = attribute_or(attributes, "attr.name", id);

    reader->by_yed |= attribute_or(attributes, "yfiles.type", NULL) != NULL;
    json_object_set_new(reader->names_by_key, id,
                        json_stringn_nocheck(name, strnlen(name, KEY_MAX_BYTES)));
    return open_item(reader, KEY_ITEM, name, attribute_or(attributes, "for", "all"));
}

/* Some tools put values in attributes of the element, and none in <data>. */
static void add_inline_attributes(struct reader *reader, const char **attributes)
{
    for (; *attributes; attributes += 2)
        record_add_prose(&reader->record, attributes[0], attributes[1]);
}

static bool open_node(struct reader *reader, const char **attributes)
{
    const char *id = attribute_or(attributes, "id", NULL);

    if (!id)
        return fail(reader->error, "a <node> has no id");
    /* A group of yEd is a frame around routers, and not one itself. */
    if (attribute_or(attributes, "yfiles.foldertype", NULL))
        return true;
    if (!open_item(reader, NODE_ITEM, id, ""))
        return false;
    add_inline_attributes(reader, attributes);
    return true;
}

static bool open_edge(struct reader *reader, const char **attributes)
{
    const char *source = attribute_or(attributes, "source", NULL);
    const char *target = attribute_or(attributes, "target", NULL);
    const char *directed = attribute_or(attributes, "directed", NULL);

    if (!source || !target)
        return fail(reader->error, "an <edge> has no %s", source ? "target" : "source");
    if (!open_item(reader, EDGE_ITEM, source, target))
        return false;
    reader->direction = DIRECTION_UNSAID;
    if (directed)
        reader->direction = strcmp(directed, "true") == 0 || strcmp(directed, "1") == 0
                                ? DIRECTION_ARC
                                : DIRECTION_BOTH;
    add_inline_attributes(reader, attributes);
    return true;
}

static bool open_graph(struct reader *reader, const char **attributes)
{
    const char *edges = attribute_or(attributes, "edgedefault", "undirected");

    if (reader->depth > 2)
        return close_item(reader);
    if (reader->graphs++)
        return fail(reader->error, "the file holds a second <graph>; keep one");
    reader->draft->direction = strcmp(edges, "directed") != 0 ? DIRECTION_BOTH
                               : reader->by_yed               ? DIRECTION_UNSAID
                                                              : DIRECTION_ARC;
    return true;
}

static void gather_text(struct reader *reader, const char *key)
{
    reader->text_depth = reader->depth;
    set_text(&reader->text_key, key);
    set_text(&reader->text, "");
}

/* yEd's y grows downwards. */
static void open_drawing(struct reader *reader, const char *name, const char **attributes)
{
    if (reader->text_depth == reader->data_depth)
        reader->text_depth = 0;
    if (strcmp(name, "NodeLabel") == 0 || strcmp(name, "EdgeLabel") == 0) {
        gather_text(reader, "label");
    } else if (strcmp(name, "Geometry") == 0) {
        record_add(&reader->record, "x", attribute_or(attributes, "x", ""));
        record_add_negated(&reader->record, "y", attribute_or(attributes, "y", ""));
    }
}

static bool refuse_root(const char *name, struct error *error)
{
    static const char *const kinds[][2] = {
        {"gexf", "a GEXF graph; have Gephi or NetworkX save it as GraphML"},
        {"mxfile", "a draw.io drawing; write its links one a row, as A B COST"},
        {"scenario", "a CORE scenario; write its links one a row, as A B COST"},
        {"html", "a web page; save the raw file that it shows"},
    };

    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcasecmp(name, kinds[i][0]) == 0)
            return fail(error, "the XML is <%s>, not <graphml>: %s", name, kinds[i][1]);
    return fail(error, "the XML is <%s>, not <graphml>; save it as GraphML", name);
}

static bool open_element(void *context, int depth, const char *name, const char **attributes)
{
    struct reader *reader = context;

    reader->depth = depth;
    if (depth == 1)
        return strcmp(name, "graphml") == 0 || refuse_root(name, reader->error);
    if (reader->data_depth) {
        open_drawing(reader, name, attributes);
    } else if (strcmp(name, "data") == 0 || strcmp(name, "default") == 0) {
        const char *key = attribute_or(attributes, "key", "");
        reader->data_depth = reader->depth;
        if (!reader->item || reader->depth == reader->item_depth + 1)
            gather_text(reader, json_text_or(reader->names_by_key, key, key));
    } else if (strcmp(name, "node") == 0) {
        return open_node(reader, attributes);
    } else if (strcmp(name, "edge") == 0) {
        return open_edge(reader, attributes);
    } else if (strcmp(name, "key") == 0) {
        return open_key(reader, attributes);
    } else if (strcmp(name, "graph") == 0) {
        return open_graph(reader, attributes);
    } else if (strcmp(name, "hyperedge") == 0) {
        return fail(reader->error, "a <hyperedge> is no link; put a node in its place");
    }
    return true;
}

static bool keep_default(struct reader *reader, enum subject subject, const char *domain)
{
    const char *name = reader->first.data, *cost_from = reader->draft->options->cost_from;
    struct record *defaults = &reader->defaults[subject];
    struct meaning meaning;

    if (strcmp(reader->second.data, domain) != 0 && strcmp(reader->second.data, "all") != 0)
        return true;
    if (key_meaning(name, subject, &meaning) || (cost_from && strcasecmp(name, cost_from) == 0))
        record_add_prose(defaults, name, reader->text.data);
    return defaults->packed.length <= DEFAULTS_MAX_BYTES ||
           fail(reader->error, "the keys' defaults exceed the limit of %d bytes",
                DEFAULTS_MAX_BYTES);
}

static bool close_text(struct reader *reader)
{
    reader->text_depth = 0;
    if (reader->item == KEY_ITEM)
        return keep_default(reader, OF_NODE, "node") && keep_default(reader, OF_LINK, "edge");
    if (reader->item)
        record_add_prose(&reader->record, reader->text_key.data, reader->text.data);
    else if (strcmp(reader->text_key.data, "settings") == 0)
        return draft_take_settings_text(reader->draft, reader->text.data, reader->error);
    return true;
}

static bool close_element(void *context, int depth, const char *name)
{
    struct reader *reader = context;

    (void)name;
    if (depth == reader->data_depth)
        reader->data_depth = 0;
    if (depth == reader->text_depth)
        return close_text(reader);
    return depth != reader->item_depth || close_item(reader);
}

static void on_text(void *context, int depth, const char *text, size_t length)
{
    struct reader *reader = context;

    if (reader->text_depth && reader->text_depth == depth)
        buffer_add(&reader->text, text, length);
}

enum certainty recognise_graphml(const char *text)
{
    return *skip_comments(text) == '<' ? CERTAIN : NOT_MINE;
}

bool read_graphml(struct draft *draft, const char *text, struct error *error)
{
    static const struct xml_handlers handlers = {open_element, close_element, on_text};
    struct reader reader = {.draft = draft, .error = error, .names_by_key = json_object()};
    struct buffer *buffers[] = {&reader.first,
                                &reader.second,
                                &reader.text,
                                &reader.text_key,
                                &reader.record.packed,
                                &reader.defaults[0].packed,
                                &reader.defaults[1].packed};
    bool done = xml_parse(draft, text, &handlers, &reader, error);

    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffer_free(buffers[i]);
    json_decref(reader.names_by_key);
    draft->foreign = true;
    return done;
}
