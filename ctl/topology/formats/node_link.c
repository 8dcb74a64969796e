/* Node-link JSON: the native format, and its dialects from NetworkX, d3, NetJSON and meshnet-lab.
 */
#include "ctl/topology/formats/document.h"
#include "ctl/topology/keys.h"

#include <math.h>

struct reader {
    struct draft *draft;
    const struct document *document;
    const json_t *nodes, *links;
    json_t *aliases; /* NetJSON's other addresses of a router, each with its id */
    bool by_index;   /* links give positions in the list of nodes */
    struct tally null_costs;
    struct buffer source, target;
};

static const char *const source_keys[] = {"source", "from", "src", NULL};
static const char *const target_keys[] = {"target", "to", "dst", NULL};
static const char *const identity_keys[] = {"id", "name", "label", NULL};

/* The value of the first of `keys` that the object has, in any letter case. */
static const json_t *first_of(const json_t *object, const char *const *keys)
{
    for (; *keys; keys++) {
        const json_t *exact = json_object_get(object, *keys);
        if (exact && !json_is_null(exact))
            return exact;
        MEMBER_FOREACH ((json_t *)object, key, value)
            if (strcasecmp(key, *keys) == 0 && !json_is_null(value))
                return value;
    }
    return NULL;
}

static void put_members(struct draft *draft, const json_t *object)
{
    MEMBER_FOREACH ((json_t *)object, key, value)
        draft_put_value(draft, key, value);
}

/* NetJSON keeps what is not in its standard under "properties". */
static void put_location(struct reader *reader, const json_t *node)
{
    static const char *const keys[] = {"lat", "lng", "lon", "latitude", "longitude"};
    const json_t *properties = json_object_get(node, "properties");
    const json_t *places[] = {json_object_get(node, "location"), properties,
                              json_object_get(properties, "location")};

    for (size_t i = 0; i < COUNT_OF(places); i++)
        for (size_t k = 0; places[i] && k < COUNT_OF(keys); k++)
            draft_put_value(reader->draft, keys[k], json_object_get(places[i], keys[k]));
}

static const json_t *identity_of(const json_t *node)
{
    return json_is_object(node) ? first_of(node, identity_keys) : node;
}

static const json_t *own_id(const json_t *node)
{
    return json_is_object(node) ? first_of(node, (const char *[]){"id", NULL}) : node;
}

/* After a layout, d3 has replaced each end by its node. */
const json_t *link_end(const json_t *link, bool target)
{
    const json_t *end = json_is_array(link) ? json_array_get(link, target)
                                            : first_of(link, target ? target_keys : source_keys);

    if (!json_is_object(end))
        return json_is_null(end) || json_is_boolean(end) ? NULL : end;
    return identity_of(end) ? identity_of(end) : json_object_get(end, "index");
}

/* Some languages write 1 as 1.0. SIZE_MAX for what is no whole number. */
static size_t position_in(const json_t *end)
{
    double number = json_number_value(end);

    if (!json_is_number(end) || number != floor(number))
        return SIZE_MAX;
    return number >= 0 && number <= ROUTERS_MAX ? (size_t)number : SIZE_MAX - 1;
}

/* Ends are positions if all are integers and none is an id. Beyond the last position, a number is
 * an undeclared node where nodes have numbers, and otherwise a fault. */
static bool links_go_by_index(struct reader *reader)
{
    size_t node_count = json_array_size(reader->nodes);
    bool by_index = node_count > 0, ids_are_numbers = false;
    json_auto_t *ids = json_object();
    double number;

    ITEM_FOREACH (reader->nodes, i, item) {
        const char *id = own_id(item) ? value_text(own_id(item), &reader->draft->scratch) : "";
        ids_are_numbers |= number_parse(id, &number);
        json_object_set_new_nocheck(ids, id, json_true());
    }
    for (size_t i = 0; by_index && i < 2 * json_array_size(reader->links); i++) {
        const json_t *end = link_end(json_array_get(reader->links, i / 2), i % 2);
        by_index = position_in(end) != SIZE_MAX &&
                   !json_object_get(ids, value_text(end, &reader->draft->scratch)) &&
                   (!ids_are_numbers || position_in(end) < node_count);
    }
    return by_index;
}

/* Where links go by position, two nodes of one name and no id are still two nodes. */
static const char *node_id(const struct reader *reader, size_t index, struct buffer *scratch)
{
    const json_t *node = json_array_get(reader->nodes, index);
    const json_t *id = reader->by_index ? own_id(node) : identity_of(node);

    if (id || !reader->by_index)
        return id ? value_text(id, scratch) : NULL;
    scratch->length = 0;
    buffer_add_number(scratch, index);
    return buffer_text(scratch);
}

static bool read_node(struct reader *reader, size_t index)
{
    const json_t *node = json_array_get(reader->nodes, index);
    const json_t *addresses = json_object_get(node, "local_addresses");
    const char *id = node_id(reader, index, &reader->source);

    if (!id || json_is_null(node) || json_is_boolean(node))
        return draft_fail(reader->draft, "node %zu of the list has no \"id\"", index + 1);
    put_members(reader->draft, node);
    put_location(reader, node);
    for (size_t i = 0; i < json_array_size(addresses); i++)
        json_object_set_new_nocheck(
            reader->aliases, value_text(json_array_get(addresses, i), &reader->draft->scratch),
            json_stringn_nocheck(id, strnlen(id, ID_MAX_BYTES)));
    return draft_declare_node(reader->draft, id);
}

static bool read_end(struct reader *reader, size_t index, bool target, const char **id)
{
    const json_t *end = link_end(json_array_get(reader->links, index), target);
    struct buffer *scratch = target ? &reader->target : &reader->source;
    size_t node_count = json_array_size(reader->nodes);

    if (!end)
        return draft_fail(reader->draft, "link %zu of the list has no \"%s\"", index + 1,
                          target ? "target" : "source");
    if (reader->by_index && position_in(end) >= node_count)
        return draft_fail(reader->draft,
                          "link %zu leads to the node at index %s, but there are only %zu nodes",
                          index + 1, value_text(end, scratch), node_count);
    *id = reader->by_index ? node_id(reader, position_in(end), scratch) : value_text(end, scratch);
    if (!draft_find(reader->draft, *id))
        *id = json_text_or(reader->aliases, *id, *id);
    return true;
}

/* A link is an object, or a list: ["A", "B"], ["A", "B", 2] or ["A", "B", {"cost": 2}]. */
static bool read_link(struct reader *reader, size_t index)
{
    const json_t *link = json_array_get(reader->links, index);
    const json_t *details = json_is_array(link) ? json_array_get(link, 2) : link;
    const char *chosen = reader->draft->options->cost_from, *source, *target;

    if (!read_end(reader, index, false, &source) || !read_end(reader, index, true, &target))
        return false;
    if (json_array_size(link) > 3)
        return draft_fail(reader->draft, "link %zu has more than a source, a target and a cost",
                          index + 1);
    if (json_is_null(details) || json_is_null(json_object_get(details, "cost")) ||
        json_is_null(json_object_get(details, "weight")) ||
        json_is_null(json_object_get(details, "metric")))
        tally_add(&reader->null_costs, reader->draft->line, source, target);
    put_members(reader->draft, details);
    if (chosen) {
        draft_put_value(reader->draft, chosen, value_at(details, chosen));
        draft_put_value(reader->draft, chosen,
                        value_at(json_object_get(details, "properties"), chosen));
    }
    if (!json_is_object(details))
        draft_put_value(reader->draft, "cost", details);
    return draft_add_link(reader->draft, source, target, DIRECTION_UNSAID);
}

/* Three rows of three could be links, but a cost of 0 in the last cell could not. */
static bool is_matrix(const json_t *rows)
{
    size_t size = json_array_size(rows);

    ITEM_FOREACH (rows, i, row)
        if (json_array_size(row) != size || !json_is_number(json_array_get(row, i)) ||
            (size == 3 && json_number_value(json_array_get(row, i)) != 0))
            return false;
    return size >= 3;
}

static bool read_lists(struct reader *reader)
{
    struct draft *draft = reader->draft;

    if (is_matrix(reader->links))
        return draft_fail(
            draft, "the links are a matrix in brackets; write it a row a line, without them");
    reader->by_index = links_go_by_index(reader);
    draft->links_declare_nodes = json_array_size(reader->nodes) == 0;
    for (struct items at = items_of(reader->document, reader->nodes); items_next(&at);)
        if (!read_node(reader, at.count - 1))
            return false;
    for (struct items at = items_of(reader->document, reader->links); items_next(&at);)
        if (!read_link(reader, at.count - 1))
            return false;
    draft_note_tally(draft, &reader->null_costs, "took", "null cost", " as left out");
    return true;
}

/* Other languages write an empty list or object as null, or as the other of the two. */
static bool is_nothing(const json_t *value)
{
    return json_is_null(value) || (json_is_array(value) && !json_array_size(value)) ||
           (json_is_object(value) && !json_object_size(value));
}

static bool take_list(const json_t **list, const char *key, const json_t *items,
                      struct error *error)
{
    if (!json_is_array(items) && !is_nothing(items))
        return fail(error, "\"%s\" must be a list", key);
    if (json_array_size(*list) && json_array_size(items))
        return fail(error, "\"%s\" is a second list of its kind; keep one", key);
    if (!json_array_size(*list))
        *list = items;
    return true;
}

static bool read_member(struct reader *reader, const char *key, const json_t *value)
{
    static const char *const known[] = {"nodes", "links", "edges", "settings", "directed", NULL};
    struct draft *draft = reader->draft;
    const json_t *inner_settings = json_object_get(value, "settings");

    if (strcasecmp(key, "nodes") == 0)
        return take_list(&reader->nodes, key, value, draft->error);
    if (strcasecmp(key, "links") == 0 || strcasecmp(key, "edges") == 0)
        return take_list(&reader->links, key, value, draft->error);
    if (strcasecmp(key, "settings") == 0)
        return is_nothing(value) || draft_take_settings(draft, value);
    /* NetworkX keeps the attributes of the whole under "graph". */
    if (strcmp(key, "graph") == 0 && json_is_object(inner_settings))
        return draft_take_settings(draft, inner_settings);
    if (strcmp(key, "adjacency") == 0)
        return draft_fail(draft, "this is adjacency JSON; save the graph as node-link JSON");
    if (strcasecmp(key, "directed") != 0)
        return json_is_string(value) || !key_meant(key, known) || is_ignored(draft, key) ||
               refuse_slip(key, key_meant(key, known), draft->error);
    draft->direction = json_is_true(value) ? DIRECTION_ARC : DIRECTION_BOTH;
    return json_is_boolean(value) || draft_fail(draft, "\"directed\" must be true or false");
}

/* The key of a list, beside the nodes or in the first of them, that may well hold the links. */
static const char *links_elsewhere(const struct reader *reader, const json_t *network)
{
    static const char *const words[] = {"link", "edge", "neighbo", "adjacen", "connect", "peer"};
    MEMBER_FOREACH ((json_t *)network, key, value)
        if (value != reader->nodes &&
            (json_is_object(json_array_get(value, 0)) || json_is_array(json_array_get(value, 0))))
            return key;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        const json_t *places[] = {network, json_array_get(reader->nodes, 0)};
        for (size_t k = 0; k < COUNT_OF(places); k++)
            MEMBER_FOREACH ((json_t *)places[k], key, value)
                if (strcasestr(key, words[i]) && (json_is_array(value) || json_is_object(value)))
                    return key;
    }
    return NULL;
}

static bool read_network(struct reader *reader, const json_t *network)
{
    for (struct items at = items_of(reader->document, network); items_next(&at);)
        if (!read_member(reader, at.key, at.value))
            return false;
    reader->draft->line = 1;
    if (!reader->nodes && !reader->links && value_at(network, "program") &&
        value_at(network, "targets"))
        return draft_fail(reader->draft,
                          "this p4app file lists no links, since p4app or a script makes them; "
                          "write them one a row, as A B COST");
    if (!reader->nodes && !reader->links)
        return draft_fail(reader->draft,
                          "the %s has no list of \"links\", \"edges\" or \"nodes\"; write the "
                          "links as {\"links\": [[\"A\", \"B\", 2]]}",
                          reader->document->is_yaml ? "YAML" : "JSON");
    if (!reader->links && links_elsewhere(reader, network))
        return draft_fail(reader->draft,
                          "there is no list of \"links\", and ctl does not read \"%.60s\"; write "
                          "them as \"links\": [[\"A\", \"B\", 2]]",
                          links_elsewhere(reader, network));
    if (!reader->links && json_array_size(reader->nodes) > 1)
        draft_note(reader->draft, 0, "there is no list of \"links\", so every router is alone");
    return read_lists(reader);
}

/* Some tools keep the network one level down; "batadv" is the older Meshviewer's. */
static const json_t *find_network(const json_t *root)
{
    static const char *const wrappers[] = {"", "topology", "graph", "network", "batadv"};
    static const char *const lists[] = {"links", "edges", "nodes", NULL};

    for (size_t i = 0; i < COUNT_OF(wrappers); i++)
        if (first_of(value_at(root, wrappers[i]), lists))
            return value_at(root, wrappers[i]);
    return root;
}

bool read_node_link(const struct document *document)
{
    struct draft *draft = document->draft;
    struct reader reader = {draft, document, .aliases = draft_keep(draft, json_object())};

    reader.links = json_is_array(document->root) ? document->root : NULL;
    bool done =
        reader.links ? read_lists(&reader) : read_network(&reader, find_network(document->root));
    /* Keys beyond ours and id, source and target show that another tool wrote the file. */
    draft->foreign = json_object_size(draft->unknown_keys[OF_NODE]) > 1 ||
                     json_object_size(draft->unknown_keys[OF_LINK]) > 2;
    if (strcmp(json_text_or(document->root, "type", ""), "NetworkGraph") == 0)
        draft->title = "NetJSON";
    buffer_free(&reader.source);
    buffer_free(&reader.target);
    return done;
}
