/* Graphviz DOT, by the grammar of its manual. A port is part of its node, and a subgraph at the end
 * of an edge stands for all nodes in it. Graphviz's own parser is a shared library that every start
 * of ctl would have to load, so this is a recursive descent of our own. */
#include "ctl/topology/formats/dot_scanner.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/keys.h"

/* Attributes are copied to every edge of a statement, so their size multiplies the work. */
enum { ATTRIBUTES_MAX = 64, VALUE_MAX_BYTES = 256 };
enum { SUBGRAPHS_MAX = 100000, MEMBERS_MAX = 2000000 };

/* A subgraph that is named again in the same place goes on where it left off. What it keeps is an
 * array of objects: the defaults that it set itself, by enum subject, and then these. */
enum { KEPT_MEMBERS = 2, KEPT_SUBGRAPHS };
#define NOTHING_KEPT "[{}{}{}{}]"

struct reader {
    struct draft *draft;
    struct dot_scanner scanner;
    json_t *nodes;    /* the attributes of each, by id; a later value replaces an earlier one */
    json_t *mentions; /* the ids in the open statements, of which each end is a stretch */
    size_t subgraph_count, member_count; /* of those with a name */
    struct tally invisible;
};

/* The defaults of a graph or subgraph, by enum subject. */
struct scope {
    json_t *defaults[2];
    json_t *kept;
    int depth;
};

static bool read_block(struct reader *reader, const struct scope *outer, json_t *kept);

static bool next_is(const struct reader *reader, int token)
{
    return reader->scanner.token == token;
}

static bool accept(struct reader *reader, int token)
{
    bool found = next_is(reader, token);

    if (found)
        dot_scan(&reader->scanner);
    return found;
}

static bool expected(struct reader *reader, const char *what)
{
    reader->draft->line = reader->scanner.line;
    if (next_is(reader, DOT_END))
        return draft_fail(reader->draft,
                          "the file is cut off: a bracket, quote or comment does not end");
    return draft_fail(reader->draft, "not valid DOT: expected %s before \"%.40s\"", what,
                      buffer_text(&reader->scanner.text));
}

/* Of the many attributes of a drawing, only those that can say something about a network. */
static bool is_of_use(const struct reader *reader, const char *key)
{
    const char *cost_from = reader->draft->options->cost_from;
    struct meaning meaning;

    return key_meaning(key, OF_NODE, &meaning) || key_meaning(key, OF_LINK, &meaning) ||
           key_suggests_cost(key) ||
           text_is_among(key, (const char *[]){"dir", "style", "shape", "settings", NULL}) ||
           (cost_from && strcasestr(key, cost_from));
}

static bool has_few_enough(struct reader *reader, const json_t *attributes)
{
    return json_object_size(attributes) <= ATTRIBUTES_MAX ||
           draft_fail(reader->draft, "there are more than the limit of %d attributes",
                      ATTRIBUTES_MAX);
}

static bool read_value(struct reader *reader, const char *key, json_t *attributes)
{
    const struct dot_scanner *scanner = &reader->scanner;

    if (!next_is(reader, DOT_ID))
        return expected(reader, "a value");
    if (is_of_use(reader, key))
        json_object_set_new_nocheck(
            attributes, key, json_string_nocheck(scanner->is_html ? "" : scanner->text.data));
    return accept(reader, DOT_ID) && has_few_enough(reader, attributes);
}

static bool read_attributes(struct reader *reader, json_t *attributes)
{
    while (accept(reader, '[')) {
        while (!accept(reader, ']')) {
            AUTO_FREE char *key = text_copy_part(reader->scanner.text.data,
                                                 strnlen(reader->scanner.text.data, KEY_MAX_BYTES));
            bool done = accept(reader, DOT_ID)
                            ? !accept(reader, '=') || read_value(reader, key, attributes)
                            : accept(reader, ',') || accept(reader, ';') || expected(reader, "]");
            if (!done)
                return false;
        }
    }
    return true;
}

/* What many nodes or edges share is cut to a length that no figure exceeds. */
static void put_attributes(struct draft *draft, json_t *attributes, size_t most)
{
    MEMBER_FOREACH (attributes, key, value) {
        AUTO_FREE char *cut =
            text_copy_part(json_string_value(value), strnlen(json_string_value(value), most));
        draft_put(draft, key, cut);
    }
}

static bool mention(struct reader *reader, const struct scope *scope, const char *id)
{
    if (!json_object_get(reader->nodes, id)) {
        if (!draft_declare_node(reader->draft, id))
            return false;
        json_object_set_new_nocheck(reader->nodes, id, json_copy(scope->defaults[OF_NODE]));
    }
    if (json_array_size(reader->mentions) == 2 * TOPOLOGY_LINKS_MAX)
        return draft_fail(reader->draft, "the file has more than the limit of %d links",
                          TOPOLOGY_LINKS_MAX);
    json_array_append_new(reader->mentions, json_string_nocheck(id));
    while (accept(reader, ':'))
        if (!accept(reader, DOT_ID))
            return expected(reader, "a port");
    return true;
}

/* Adds the ids that were mentioned from `first` on, as keys. */
static void add_mentions(const struct reader *reader, size_t first, json_t *ids)
{
    for (size_t i = first; i < json_array_size(reader->mentions); i++)
        json_object_set_new_nocheck(ids, item_text(reader->mentions, i), json_true());
}

static bool read_unnamed_block(struct reader *reader, const struct scope *outer)
{
    json_auto_t *kept = json_pack(NOTHING_KEPT);

    return read_block(reader, outer, kept);
}

/* Appends all its members, earlier ones too, to `ends`. */
static bool read_named_subgraph(struct reader *reader, const struct scope *outer, json_t *ends)
{
    json_t *named = json_array_get(outer->kept, KEPT_SUBGRAPHS);
    json_t *kept = json_object_get(named, reader->scanner.text.data);
    size_t first = json_array_size(reader->mentions);

    if (!kept) {
        if (++reader->subgraph_count > SUBGRAPHS_MAX)
            return draft_fail(reader->draft, "the file has more than the limit of %d subgraphs",
                              SUBGRAPHS_MAX);
        kept = json_pack(NOTHING_KEPT);
        json_object_set_new_nocheck(named, reader->scanner.text.data, kept);
    }
    if (!accept(reader, DOT_ID) || !read_block(reader, outer, kept))
        return false;
    json_t *members = json_array_get(kept, KEPT_MEMBERS);
    size_t before = json_object_size(members);
    add_mentions(reader, first, members);
    json_array_append(ends, members);
    reader->member_count += json_object_size(members) - before;
    return reader->member_count <= MEMBERS_MAX ||
           draft_fail(reader->draft, "the subgraphs have more than the limit of %d members",
                      MEMBERS_MAX);
}

/* Nodes between commas, or the KEY=VALUE of a graph, which mentions nothing. */
static bool read_nodes(struct reader *reader, const struct scope *scope, json_t *of_graph)
{
    for (bool more = true; more;) {
        AUTO_FREE char *id = text_copy(reader->scanner.text.data);
        bool done = !accept(reader, DOT_ID) ? expected(reader, "a node")
                    : accept(reader, '=')   ? read_value(reader, id, of_graph)
                                            : mention(reader, scope, id);
        if (!done)
            return false;
        more = accept(reader, ',') && next_is(reader, DOT_ID);
    }
    return true;
}

/* Appends an object to `ends`, with the ids as its keys. */
static bool read_end(struct reader *reader, const struct scope *scope, json_t *of_graph,
                     json_t *ends)
{
    size_t first = json_array_size(reader->mentions);

    if (accept(reader, DOT_SUBGRAPH) && next_is(reader, DOT_ID))
        return read_named_subgraph(reader, scope, ends);
    bool done = next_is(reader, '{') ? read_unnamed_block(reader, scope)
                                     : read_nodes(reader, scope, of_graph);
    json_t *ids = json_object();
    add_mentions(reader, first, ids);
    json_array_append_new(ends, ids);
    return done;
}

static bool link_ends(struct reader *reader, const json_t *ends, json_t *attributes)
{
    const char *arrows = json_text_or(attributes, "dir", "");
    bool both = strcmp(arrows, "both") == 0 || strcmp(arrows, "none") == 0;
    bool back = strcmp(arrows, "back") == 0 && reader->draft->direction == DIRECTION_ARC;

    for (size_t i = 1; i < json_array_size(ends); i++) {
        /* Else a few words could ask for a walk over a large subgraph, again and again. */
        if (!json_object_size(json_array_get(ends, i)))
            continue;
        MEMBER_FOREACH (json_array_get(ends, i - 1), source, also_unused)
            MEMBER_FOREACH (json_array_get(ends, i), target, unused) {
                if (strncmp(json_text_or(attributes, "style", ""), "invis", 5) == 0) {
                    tally_add(&reader->invisible, reader->draft->line, source, target);
                    return true;
                }
                put_attributes(reader->draft, attributes, VALUE_MAX_BYTES);
                if (!draft_add_link(reader->draft, back ? target : source, back ? source : target,
                                    both ? DIRECTION_BOTH : DIRECTION_UNSAID))
                    return false;
            }
    }
    return true;
}

static bool read_nodes_or_edges(struct reader *reader, const struct scope *scope, json_t *of_graph)
{
    json_auto_t *ends = json_array();
    size_t line = reader->scanner.line;
    bool done, is_subgraph = !next_is(reader, DOT_ID);

    do
        done = read_end(reader, scope, of_graph, ends);
    while (done && accept(reader, DOT_EDGE_SIGN));
    bool is_edge = json_array_size(ends) > 1;
    json_auto_t *attributes = is_edge ? json_copy(scope->defaults[OF_LINK]) : json_object();
    reader->draft->line = line;
    done = done && read_attributes(reader, attributes) &&
           (!is_edge || link_ends(reader, ends, attributes));
    if (done && !is_edge && !is_subgraph)
        MEMBER_FOREACH (json_array_get(ends, 0), id, unused)
            json_object_update(json_object_get(reader->nodes, id), attributes);
    return done;
}

static bool apply_defaults(struct reader *reader, const struct scope *scope, enum subject subject)
{
    json_object_update(scope->defaults[subject], json_array_get(scope->kept, subject));
    /* A label for all nodes is no name. */
    json_object_del(scope->defaults[OF_NODE], "label");
    return has_few_enough(reader, scope->defaults[subject]);
}

static bool read_statement(struct reader *reader, const struct scope *scope)
{
    enum subject subject = next_is(reader, DOT_EDGE) ? OF_LINK : OF_NODE;
    json_auto_t *of_graph = json_object();
    bool done = true;

    reader->draft->line = reader->scanner.line;
    if (accept(reader, DOT_NODE) || accept(reader, DOT_EDGE))
        done = read_attributes(reader, json_array_get(scope->kept, subject)) &&
               apply_defaults(reader, scope, subject);
    else if (accept(reader, DOT_GRAPH))
        done = read_attributes(reader, of_graph);
    else if (!accept(reader, ';'))
        done = read_nodes_or_edges(reader, scope, of_graph);
    return done && draft_take_settings_text(reader->draft, json_text_or(of_graph, "settings", ""));
}

static bool read_block(struct reader *reader, const struct scope *outer, json_t *kept)
{
    if (outer->depth == TOPOLOGY_DEPTH_MAX)
        return draft_fail(reader->draft, "subgraphs nest deeper than the limit of %d",
                          TOPOLOGY_DEPTH_MAX);
    struct scope scope = {
        {json_copy(outer->defaults[0]), json_copy(outer->defaults[1])}, kept, outer->depth + 1};
    bool done = (accept(reader, '{') || expected(reader, "{")) &&
                apply_defaults(reader, &scope, OF_NODE) && apply_defaults(reader, &scope, OF_LINK);

    while (done && !accept(reader, '}')) {
        done = read_statement(reader, &scope);
        if (scope.depth == 1)
            json_array_clear(reader->mentions);
    }
    json_decref(scope.defaults[0]);
    json_decref(scope.defaults[1]);
    return done;
}

/* A label names its router unless it is a small drawing: several lines, or the fields of a record.
 */
static void put_name(struct draft *draft, json_t *attributes)
{
    const char *label = json_text_or(attributes, "label", "");
    bool is_record = strcasestr(json_text_or(attributes, "shape", ""), "record") != NULL;
    size_t length = strnlen(label, VALUE_MAX_BYTES * 4);

    buffer_truncate(&draft->scratch, 0);
    if (!memchr(label, '\n', length) && !(is_record && strcspn(label, "|<{") < length))
        buffer_add_unescaped(&draft->scratch, label, length);
    draft_put(draft, "label", buffer_text(&draft->scratch));
    json_object_del(attributes, "label");
}

static bool take_nodes(struct reader *reader)
{
    struct draft *draft = reader->draft;
    size_t copied = 0;

    for (size_t i = 0; i < draft->node_count; i++) {
        json_t *attributes = json_object_get(reader->nodes, draft->nodes[i].id);
        /* Our export scales pos to the page, and keeps the true place beside it. */
        if (json_object_get(attributes, "x"))
            json_object_del(attributes, "pos");
        put_name(draft, attributes);
        put_attributes(draft, attributes, SIZE_MAX);
        draft->line = draft->nodes[i].line;
        copied += draft->record.packed.length;
        if (!topology_size_check(copied, reader->draft->error) ||
            !draft_describe_node(draft, draft->nodes[i].id))
            return false;
    }
    return true;
}

/* Leaves the scanner at the opening brace, if the text is DOT. */
static bool read_heading(struct reader *reader, enum direction *direction)
{
    dot_scan(&reader->scanner);
    accept(reader, DOT_STRICT);
    *direction = next_is(reader, DOT_DIGRAPH) ? DIRECTION_ARC : DIRECTION_BOTH;
    if (!accept(reader, DOT_GRAPH) && !accept(reader, DOT_DIGRAPH))
        return false;
    accept(reader, DOT_ID);
    return next_is(reader, '{');
}

enum certainty recognise_dot(struct draft *draft)
{
    struct reader reader = {.scanner = {.at = draft->text.data}};
    enum direction direction;
    bool found = read_heading(&reader, &direction);

    buffer_free(&reader.scanner.text);
    return found || direction == DIRECTION_ARC ? CERTAIN : NOT_MINE;
}

bool read_dot(struct draft *draft)
{
    struct reader reader = {draft, .scanner = {.at = draft->text.data, .line = 1},
                            .nodes = draft_keep(draft, json_object()),
                            .mentions = draft_keep(draft, json_array())};
    json_t *none = draft_keep(draft, json_object());

    draft->foreign = true;
    bool done = (read_heading(&reader, &draft->direction) || expected(&reader, "graph NAME {")) &&
                read_unnamed_block(&reader, &(struct scope){.defaults = {none, none}});
    accept(&reader, ';');
    done = done && (next_is(&reader, DOT_END) || expected(&reader, "the end of the one graph")) &&
           take_nodes(&reader);
    draft_note_tally(draft, &reader.invisible, "left out", "invisible edge", "");
    buffer_free(&reader.scanner.text);
    return done;
}
