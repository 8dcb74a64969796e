/* GraphML. Each <data> joins the record of the node or edge around it under
 * the name that its <key> declared. yEd keeps labels and places in elements of its own inside
 * <data>. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/xml.h"
#include "ctl/topology/keys.h"

/* Defaults are copied to every node or edge, so their size multiplies the work. */
enum { DEFAULTS_MAX_BYTES = 4096 };

struct reader {
    struct draft *draft;
    int graphs;
    bool by_yed; /* which calls every graph directed */
    json_t *names_by_key;
    struct record defaults[2];  /* by enum subject */
    const struct element *item; /* the node, edge or key that is open, or NULL */
    const struct element *data; /* likewise, the <data> or <default> */
};

static const char *attribute(const struct element *element, const char *name, const char *fallback)
{
    return record_get(&element->attributes, name, fallback);
}

static const char *name_of_key(const struct element *key)
{
    return attribute(key, "attr.name", attribute(key, "id", ""));
}

static bool open_item(struct reader *reader, const struct element *item)
{
    struct draft *draft = reader->draft;
    const char *source = attribute(item, "source", NULL), *target = attribute(item, "target", NULL);

    if (element_is(item, "node") && !attribute(item, "id", NULL))
        return draft_fail(draft, "a <node> has no id");
    if (element_is(item, "edge") && (!source || !target))
        return draft_fail(draft, "an <edge> has no %s", source ? "target" : "source");
    /* A group of yEd is a frame around routers, and not one itself. */
    if (element_is(item, "node") && attribute(item, "yfiles.foldertype", NULL))
        return true;
    if (reader->item)
        return draft_fail(draft, "a node, edge or key stands inside another");
    if (element_is(item, "key")) {
        const char *name = name_of_key(item);
        reader->by_yed |= attribute(item, "yfiles.type", NULL) != NULL;
        json_object_set_new(reader->names_by_key, attribute(item, "id", ""),
                            json_stringn_nocheck(name, strnlen(name, KEY_MAX_BYTES)));
    }
    reader->item = item;
    record_clear(&draft->record);
    /* Some tools put values in attributes of the element, and none in <data>. */
    for (struct attribute at = {0}; record_next(&item->attributes, &at);)
        if (at.value != source && at.value != target)
            record_add_prose(&draft->record, at.key, at.value);
    return true;
}

static bool close_item(struct reader *reader)
{
    const struct element *item = reader->item;
    struct draft *draft = reader->draft;

    reader->item = NULL;
    if (!item || element_is(item, "key"))
        return true;
    draft->line = item->line;
    /* Of two values for one key the first holds, so the defaults go last. */
    record_add_all(&draft->record, &reader->defaults[element_is(item, "edge")]);
    if (element_is(item, "node"))
        return draft_declare_node(draft, attribute(item, "id", ""));
    const char *directed = attribute(item, "directed", NULL);
    return draft_add_link(draft, attribute(item, "source", ""), attribute(item, "target", ""),
                          !directed ? DIRECTION_UNSAID
                          : strcmp(directed, "true") == 0 || strcmp(directed, "1") == 0
                              ? DIRECTION_ARC
                              : DIRECTION_BOTH);
}

static bool open_graph(struct reader *reader, const struct element *graph)
{
    bool is_directed = strcmp(attribute(graph, "edgedefault", ""), "directed") == 0;

    if (graph->depth > 2)
        return close_item(reader);
    reader->draft->direction = !is_directed     ? DIRECTION_BOTH
                               : reader->by_yed ? DIRECTION_UNSAID
                                                : DIRECTION_ARC;
    return !reader->graphs++ ||
           draft_fail(reader->draft, "the file holds a second <graph>; keep one");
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

static bool open_element(void *context, const struct element *element)
{
    struct reader *reader = context;

    if (element->depth == 1)
        return element_is(element, "graphml") || refuse_root(element->name, reader->draft->error);
    if (!reader->data && (element_is(element, "data") || element_is(element, "default")))
        reader->data = element;
    if (reader->data)
        return true;
    if (element_is(element, "node") || element_is(element, "edge") || element_is(element, "key"))
        return open_item(reader, element);
    if (element_is(element, "hyperedge"))
        return draft_fail(reader->draft, "a <hyperedge> is no link; put a node in its place");
    return !element_is(element, "graph") || open_graph(reader, element);
}

static bool keep_default(struct reader *reader, enum subject subject, const char *text)
{
    const char *name = name_of_key(reader->item), *domain = attribute(reader->item, "for", "all");
    struct record *defaults = &reader->defaults[subject];

    if ((strcmp(domain, subject == OF_LINK ? "edge" : "node") == 0 || strcmp(domain, "all") == 0) &&
        (key_meaning(name, subject, &(struct meaning){0}) || is_chosen(reader->draft, name)))
        record_add_prose(defaults, name, text);
    return defaults->packed.length <= DEFAULTS_MAX_BYTES ||
           draft_fail(reader->draft, "the keys' defaults exceed the limit of %d bytes",
                      DEFAULTS_MAX_BYTES);
}

static bool close_data(struct reader *reader, const struct element *data)
{
    const char *id = attribute(data, "key", ""), *key = json_text_or(reader->names_by_key, id, id);
    const char *text = buffer_text(&data->text);

    reader->data = NULL;
    if (data->has_children || (reader->item && reader->item != data->parent))
        return true;
    if (!reader->item)
        return strcmp(key, "settings") != 0 || draft_take_settings_text(reader->draft, text);
    if (element_is(reader->item, "key"))
        return keep_default(reader, OF_NODE, text) && keep_default(reader, OF_LINK, text);
    record_add_prose(&reader->draft->record, key, text);
    return true;
}

static bool close_element(void *context, const struct element *element)
{
    struct reader *reader = context;

    if (element == reader->data)
        return close_data(reader, element);
    if (reader->data && (element_is(element, "NodeLabel") || element_is(element, "EdgeLabel")))
        record_add_prose(&reader->draft->record, "label", buffer_text(&element->text));
    if (reader->data && element_is(element, "Geometry")) {
        draft_put(reader->draft, "x", attribute(element, "x", ""));
        draft_put_negated(reader->draft, "y", attribute(element, "y", ""));
    }
    return element != reader->item || close_item(reader);
}

enum certainty recognise_graphml(struct draft *draft)
{
    return *skip_comments(draft->text.data) == '<' ? CERTAIN : NOT_MINE;
}

bool read_graphml(struct draft *draft)
{
    struct reader reader = {draft, .names_by_key = draft_keep(draft, json_object())};
    bool done = xml_parse(draft, open_element, close_element, &reader);

    buffer_free(&reader.defaults[OF_NODE].packed);
    buffer_free(&reader.defaults[OF_LINK].packed);
    draft->foreign = true;
    return done;
}
