/* The one reader of all dialects. */
#include "ctl/topology/formats/dialect.h"

#include "ctl/topology/formats/numerals.h"
#include "ctl/topology/keys.h"

#include <stdio.h>

/* What links get from their group, then from the groups around it, or from the whole file. */
struct defaults {
    struct record record;
    const struct defaults *outer;
};

struct reader {
    struct draft *draft;
    const struct document *document;
    const struct dialect *dialect;
    const json_t *network;
    const struct defaults *defaults;
    struct member *members; /* of the link at hand */
    size_t member_count, member_capacity;
};

static const json_t *first_at(const json_t *value, const char *const *paths)
{
    for (; *paths; paths++)
        if (value_at(value, *paths))
            return value_at(value, *paths);
    return NULL;
}

static bool is_scalar(const json_t *value)
{
    return value && !json_is_object(value) && !json_is_array(value);
}

/* A switch in the place of a state says whether the link is suspended. */
static void add_field(struct reader *reader, const struct field *field, const json_t *value)
{
    if (!value || json_is_false(value) ||
        (!is_scalar(value) && strcmp(field->key, field->path) != 0))
        return;
    const char *text = json_is_true(value) ? "down" : value_text(value, &reader->draft->scratch);
    if (strcmp(field->key, "y") == 0 && reader->dialect->y_grows_down)
        draft_put_negated(reader->draft, "y", text);
    else if (field->unit)
        draft_put_figure(reader->draft, field->key, text, field->unit);
    else
        draft_put(reader->draft, field->key, text);
}

static bool check_absent(const struct reader *reader, const json_t *owner, const char *const *paths,
                         const char *place)
{
    for (; *paths; paths++)
        if (value_at(owner, *paths) && !is_ignored(reader->draft, *paths))
            return draft_fail(
                reader->draft,
                "ctl cannot take %s from %s; say --ignore %s, and add it to the converted file",
                *paths, place, *paths);
    return true;
}

/* netlab may describe a node by dotted keys of the whole file, which also has defaults for all. */
static const json_t *node_value(const struct reader *reader, const char *id, const json_t *node,
                                const char *path)
{
    const json_t *value = value_at(node, path);

    if (value || !reader->dialect->is_netlab)
        return value;
    AUTO_FREE char *whole = text_format("nodes.%s.%s", id, path);
    value = value_at(reader->network, whole);
    return value || !strchr(path, '.') ? value : value_at(reader->network, path);
}

static bool declare_node(struct reader *reader, const char *id, const json_t *node)
{
    AUTO_FREE char *kept = text_copy(id);

    for (const struct field *field = reader->dialect->node_fields; field && field->path; field++)
        add_field(reader, field, node_value(reader, kept, node, field->path));
    return check_absent(reader, node, reader->dialect->refused_of_nodes, "a node") &&
           draft_declare_node(reader->draft, kept);
}

static bool read_nodes(struct reader *reader, const json_t *nodes)
{
    if (is_scalar(nodes))
        return draft_fail(reader->draft, "the nodes must be a list or a mapping");
    for (struct items at = items_of(reader->document, nodes); items_next(&at);) {
        const json_t *id =
            is_scalar(at.value) ? at.value : first_at(at.value, reader->dialect->ids);
        if (!at.key && !id)
            return draft_fail(reader->draft, "node %zu of the list has no name", at.count);
        if (value_at(at.value, "include"))
            return draft_fail(reader->draft,
                              "these nodes are defined elsewhere; write them out here");
        if (!declare_node(reader, at.key ? at.key : value_text(id, &reader->draft->scratch),
                          at.value))
            return false;
    }
    return true;
}

/* The draft's own copy of the id, or NULL if no such node was declared. */
static const char *find_node(const struct reader *reader, const char *id, size_t length)
{
    const json_t *index = value_under(reader->draft->index_by_id, id, length);

    return index ? reader->draft->nodes[json_integer_value(index)].id : NULL;
}

/* `details` is what the link says about this end alone. */
static bool add_member(struct reader *reader, const char *id, const json_t *details)
{
    const json_t *cost = NULL;

    for (const struct field *field = reader->dialect->link_fields; field && field->path; field++) {
        if (strcmp(field->key, "cost") == 0)
            cost = cost ? cost : value_at(details, field->path);
        else if (!check_absent(reader, details, (const char *[]){field->path, NULL},
                               "one end of a link"))
            return false;
    }
    RESERVE(reader->members, reader->member_capacity, reader->member_count + 1);
    reader->members[reader->member_count++] = (struct member){id, json_string_value(cost)};
    return true;
}

/* containerlab's words for the machine that it runs on. */
static const char *const outside[] = {"host", "mgmt-net", "macvlan", NULL};

/* "s1-p2" ends at the last mark, since only a number follows; "r1:eth1:2" at the first. */
static size_t length_without_port(const char *end, const char *mark)
{
    const char *port = *mark == ':' ? strchr(end, ':') : strrchr(end, *mark);
    bool is_port = port && (*mark == ':' || (strncmp(port, mark, strlen(mark)) == 0 &&
                                             whole_number(port + strlen(mark)) != SIZE_MAX));

    return is_port ? (size_t)(port - end) : strlen(end);
}

static bool add_end(struct reader *reader, const json_t *end)
{
    const struct dialect *dialect = reader->dialect;
    const char *text =
        value_text(is_scalar(end) ? end : first_at(end, dialect->ids), &reader->draft->scratch);
    bool has_port = dialect->port_mark && !draft_find(reader->draft, text);
    char id[ID_MAX_BYTES + 2];

    snprintf(id, sizeof id, "%.*s",
             (int)(has_port ? length_without_port(text, dialect->port_mark) : strlen(text)), text);
    if (!draft_find(reader->draft, id)) {
        if (has_port && *dialect->port_mark == ':' && text_is_among(id, outside))
            return true;
        if (!*id)
            return draft_fail(reader->draft, "an end of this link names no node");
        if (dialect->is_netlab)
            return draft_fail(reader->draft, "\"%.80s\" of this link is not among the nodes", id);
        if (!draft_describe_node(reader->draft, id))
            return false;
    }
    return add_member(reader, draft_find(reader->draft, id)->id, end);
}

/* netlab's "r1-r2-r3". A name may hold a dash too, so the longest that was declared is taken. */
static bool add_dashed_ends(struct reader *reader, const char *text)
{
    for (const char *at = text; *(at += strspn(at, " -"));) {
        size_t length = strnlen(at, NAME_MAX_BYTES);
        while (length && !(strchr(" -", at[length]) && find_node(reader, at, length)))
            length--;
        if (!length)
            return draft_fail(reader->draft,
                              "link \"%.80s\" names a node that is not among the nodes", text);
        add_member(reader, find_node(reader, at, length), NULL);
        at += length;
    }
    return true;
}

/* netlab's links have nodes and attributes side by side as keys. Only a node has no value. */
static bool add_keyed_ends(struct reader *reader, const json_t *link)
{
    MEMBER_FOREACH ((json_t *)link, key, value) {
        const char *id = find_node(reader, key, strlen(key));
        if (id && !add_member(reader, id, value))
            return false;
        if (!id && json_is_null(value) && !strchr(key, '.') && strcmp(key, "prefix") != 0)
            return draft_fail(reader->draft, "\"%.80s\" of this link is not among the nodes", key);
    }
    return reader->member_count || draft_fail(reader->draft, "this link names none of the nodes");
}

static bool gather_ends(struct reader *reader, const json_t *link)
{
    const struct dialect *dialect = reader->dialect;

    for (const char *const *path = dialect->end_lists; *path; path++) {
        if (!json_is_array(value_at(link, *path)))
            continue;
        ITEM_FOREACH (value_at(link, *path), i, end)
            if (!add_end(reader, end))
                return false;
        return true;
    }
    if (dialect->is_netlab)
        return json_is_string(link) ? add_dashed_ends(reader, json_string_value(link))
                                    : add_keyed_ends(reader, link);
    for (const char *const *path = dialect->end_pairs; *path; path++)
        if (!add_end(reader, value_at(link, *path)))
            return false;
    return true;
}

/* Bare fields lack the first step of their paths: P4's defaults have "bw" for a link's "2.bw". */
static void add_link_fields(struct reader *reader, const json_t *link, bool are_bare)
{
    const char *chosen = reader->draft->options->cost_from;
    struct meaning meaning;

    for (const struct field *field = reader->dialect->link_fields; field && field->path; field++) {
        const char *inner = strchr(field->path, '.');
        if (!are_bare || inner)
            add_field(reader, field, value_at(link, are_bare ? inner + 1 : field->path));
    }
    MEMBER_FOREACH ((json_t *)link, key, value)
        if (!are_bare && is_scalar(value) && key_meaning(key, OF_LINK, &meaning))
            draft_put_value(reader->draft, key, value);
    if (chosen && is_scalar(value_at(link, chosen)))
        draft_put_value(reader->draft, chosen, value_at(link, chosen));
}

static bool read_link(struct reader *reader, const json_t *link)
{
    reader->member_count = 0;
    if (!check_absent(reader, link, reader->dialect->refused_of_links, "a link") ||
        !gather_ends(reader, link))
        return false;
    add_link_fields(reader, link, false);
    for (const struct defaults *at = reader->defaults; at; at = at->outer)
        record_add_all(&reader->draft->record, &at->record);
    return draft_add_segment(reader->draft, reader->members, reader->member_count);
}

static struct defaults take_defaults(struct reader *reader, const json_t *fields, bool are_bare)
{
    add_link_fields(reader, fields, are_bare);
    struct defaults defaults = {reader->draft->record, reader->defaults};
    reader->draft->record = (struct record){0};
    return defaults;
}

/* Steps to the item with this key. */
static bool items_seek(struct items *items, const char *key)
{
    while (items_next(items))
        if (items->key && strcmp(items->key, key) == 0)
            return true;
    return false;
}

/* Steps to the links that make up one of netlab's groups or bundles. */
static bool seek_members(struct items *link)
{
    if (value_at(link->container, "group"))
        return items_seek(link, "members");
    if (!json_is_string(value_at(link->container, "lag.members.0")))
        return false;
    if (!items_seek(link, json_object_get(link->container, "lag") ? "lag" : "lag.members"))
        return false;
    if (json_is_array(link->value))
        return true;
    *link = items_within(link);
    return items_seek(link, "members");
}

/* netlab sorts links into a mapping of lists, and into groups that share attributes. */
static bool read_links(struct reader *reader, struct items at)
{
    if (is_scalar(at.container) && !json_is_null(at.container))
        return draft_fail(reader->draft, "the links must be a list");
    for (bool done = true; items_next(&at);) {
        struct items inner = items_within(&at);
        if (json_is_true(value_at(at.value, "disable")))
            continue;
        if (at.key && draft_find(reader->draft, at.key)) {
            done = draft_fail(reader->draft, "these links are listed by router; write each as A-B");
        } else if (at.key) {
            done = read_links(reader, inner);
        } else if (seek_members(&inner)) {
            struct defaults group = take_defaults(reader, at.value, false);
            reader->defaults = &group;
            done = read_links(reader, items_within(&inner));
            reader->defaults = group.outer;
            buffer_free(&group.record.packed);
        } else {
            done = read_link(reader, at.value);
        }
        if (!done)
            return false;
    }
    return true;
}

/* netlab's "nodes.r1.device: frr". */
static bool read_dotted_nodes(struct reader *reader)
{
    bool done = true;

    for (struct items at = items_of(reader->document, reader->network); done && items_next(&at);) {
        if (strncmp(at.key, "nodes.", 6) != 0)
            continue;
        AUTO_FREE char *id = text_copy_part(at.key + 6, strcspn(at.key + 6, "."));
        AUTO_FREE char *area = text_format("nodes.%s.ospf.area", id);
        done = check_absent(reader, reader->network, (const char *[]){area, NULL}, "a node") &&
               (draft_find(reader->draft, id) || declare_node(reader, id, NULL));
    }
    return done;
}

/* netlab's groups can bring nodes into being. */
static bool read_groups(struct reader *reader)
{
    const json_t *groups = value_at(reader->network, "groups");
    bool all = json_is_true(value_at(groups, "_auto_create")) ||
               json_is_true(value_at(reader->network, "defaults.groups._auto_create"));

    if (!check_absent(reader, reader->network, (const char *[]){"bgp.as_list", NULL},
                      "the whole file"))
        return false;
    if (value_at(reader->network, "fabric.leafs"))
        return draft_fail(reader->draft,
                          "netlab's fabric plugin makes these nodes and links; give the "
                          "clab.yml that \"netlab create\" writes");
    for (struct items at = items_of(reader->document, groups); items_next(&at);) {
        const json_t *members = json_is_array(at.value) ? at.value : value_at(at.value, "members");
        if (!check_absent(reader, at.value, (const char *[]){"ospf.area", "bgp.as", NULL},
                          "a group"))
            return false;
        if (!all && !json_is_true(value_at(at.value, "_auto_create")))
            continue;
        ITEM_FOREACH (members, i, member) {
            const char *id = value_text(member, &reader->draft->scratch);
            if (!json_object_get(groups, id) && !draft_find(reader->draft, id) &&
                !declare_node(reader, id, NULL))
                return false;
        }
    }
    return true;
}

/* netlab's VLANs and VRFs may have links of their own. */
static bool read_links_under(struct reader *reader, const char *key)
{
    struct items at = items_of(reader->document, value_at(reader->network, key));

    while (items_next(&at)) {
        struct items inner = items_within(&at);
        if (items_seek(&inner, "links") && !read_links(reader, items_within(&inner)))
            return false;
    }
    return true;
}

bool read_dialect(const struct document *document, const struct dialect *dialect)
{
    struct draft *draft = document->draft;
    const json_t *network = document->network;
    const json_t *settings = dialect->is_netlab ? value_at(network, "settings") : NULL;
    struct reader reader = {draft, document, dialect, .network = network};

    draft->title = dialect->title;
    draft->foreign = true;
    draft_put_value(draft, "area", dialect->is_netlab ? value_at(network, "ospf.area") : NULL);
    struct defaults defaults = take_defaults(
        &reader, dialect->link_defaults ? value_at(network, dialect->link_defaults) : NULL, true);
    bool done = !settings || draft_take_settings(draft, settings);
    reader.defaults = &defaults;
    for (const char *const *path = dialect->nodes; done && *path; path++)
        done = read_nodes(&reader, value_at(network, *path));
    done = done && (!dialect->is_netlab || (read_dotted_nodes(&reader) && read_groups(&reader))) &&
           read_links(&reader, items_of(document, value_at(network, "links"))) &&
           (!dialect->is_netlab ||
            (read_links_under(&reader, "vlans") && read_links_under(&reader, "vrfs")));
    buffer_free(&defaults.record.packed);
    free(reader.members);
    return done;
}
