/* Routers come in the order in which the file declares them, then those that only links name. */
#include "common/network/config.h"
#include "ctl/topology/rules.h"

#include <stdio.h>
#include <utf8proc.h>

struct folded_name name_fold(const char *name)
{
    struct folded_name folded;
    AUTO_FREE utf8proc_uint8_t *plain = NULL;
    size_t length = 0;

    utf8proc_map((const utf8proc_uint8_t *)name, 0, &plain,
                 UTF8PROC_NULLTERM | UTF8PROC_COMPAT | UTF8PROC_DECOMPOSE | UTF8PROC_STRIPMARK |
                     UTF8PROC_CASEFOLD | UTF8PROC_IGNORE);
    for (const char *at = plain ? (char *)plain : name; *at && length + 1 < sizeof folded.text;
         at++)
        if (*at != ' ')
            folded.text[length++] = *at;
    folded.text[length] = '\0';
    return folded;
}

/* The most bytes of `text`, up to `room`, that end on a whole character. */
static int fitting_length(const char *text, size_t room)
{
    size_t length = strnlen(text, room);

    while (length && (text[length] & 0xc0) == 0x80)
        length--;
    return (int)length;
}

/* Each run of control characters inside becomes a space, and what is too long is cut. */
static char *mended_name(const char *name)
{
    struct buffer mended = {0};
    bool gap = false;

    buffer_add_text(&mended, "");
    for (size_t left = strlen(name), size; left; name += size, left -= size) {
        uint32_t character = 0;
        size = utf8_decode(name, left, &character);
        if (size && character_is_printable(character)) {
            buffer_add(&mended, " ",
                       gap && mended.length && *name != ' ' &&
                           mended.data[mended.length - 1] != ' ');
            buffer_add(&mended, name, size);
        }
        gap = !size || !character_is_printable(character);
        size += !size;
    }
    buffer_truncate(&mended, (size_t)fitting_length(mended.data, NAME_MAX_BYTES));
    return mended.data;
}

/* Whoever reads another tool's file can hardly be asked to edit it. */
static void mend_names(struct draft *draft)
{
    struct tally mended = {0};
    struct error unused;

    for (size_t i = 0; i < draft->node_count; i++) {
        struct draft_node *node = &draft->nodes[i];
        const char *label = draft_node_label(draft, i);
        if (!(draft->foreign || node->name) || name_check(label, strlen(label), &unused))
            continue;
        char *name = mended_name(label);
        free(node->name);
        node->name = *name ? name : mended_name(node->id);
        if (!*name)
            free(name);
        tally_add(&mended, node->line, node->name, NULL);
    }
    draft_note_tally(draft, &mended, "mended", "name",
                     " with a control character or too many bytes");
}

/* NAME_ID, with the name cut to fit. If even that is taken, the node's number is added. */
static char *distinct_name(const char *label, const char *id, size_t number, const json_t *uses,
                           const struct names *taken)
{
    for (size_t attempt = 0;; attempt++) {
        char suffix[NAME_MAX_BYTES];
        int length = snprintf(suffix, sizeof suffix, "_%.*s", fitting_length(id, 80), id);
        if (attempt)
            length += snprintf(suffix + length, sizeof suffix - (size_t)length, "_%zu",
                               number + (attempt - 1) * ROUTERS_MAX);
        char *name = text_format("%.*s%s", fitting_length(label, (size_t)(NAME_MAX_BYTES - length)),
                                 label, suffix);
        if (member_count(uses, name) != 1 && names_find(taken, name) == NO_NODE)
            return name;
        free(name);
    }
}

static bool add_router(struct topology *topology, struct draft_node *node, const char *name,
                       struct error *error)
{
    if (!name_check(name, strlen(name), error))
        return false;
    node->router = topology_add_node(topology, name);
    if (node->router == NO_NODE)
        return fail(error, "name \"%s\" hashes to the address of another router; change it", name);
    topology->nodes[node->router] = node->details;
    node->details = (struct topology_node){0};
    return true;
}

static size_t *order_nodes(struct draft *draft)
{
    size_t *order = allocate(draft->node_count, sizeof *order), next = draft->declared_count;
    struct tally undeclared = {0};

    for (size_t i = 0; i < draft->node_count; i++) {
        const struct draft_node *node = &draft->nodes[i];
        order[node->declared ? node->declared - 1 : next++] = i;
        if (!node->declared && !draft->links_declare_nodes)
            tally_add(&undeclared, node->line, node->id, NULL);
    }
    draft_note_tally(draft, &undeclared, "added", "undeclared node", " that links lead to");
    return order;
}

static bool add_routers(struct draft *draft)
{
    json_auto_t *uses = json_object();
    AUTO_FREE size_t *order = order_nodes(draft);
    struct tally renamed = {0};
    bool done = true;

    for (size_t i = 0; i < draft->node_count; i++)
        member_add(uses, draft_node_label(draft, i), 1);
    for (size_t i = 0; done && i < draft->node_count; i++) {
        struct draft_node *node = &draft->nodes[order[i]];
        const char *label = draft_node_label(draft, order[i]);
        AUTO_FREE char *distinct = NULL;
        draft->line = node->line;
        if (member_count(uses, label) > 1) {
            distinct = distinct_name(label, node->id, i + 1, uses, &draft->topology->names);
            tally_add(&renamed, node->line, distinct, NULL);
        }
        done = add_router(draft->topology, node, distinct ? distinct : label, draft->error);
    }
    draft_note_tally(draft, &renamed, "renamed", "router", " with a repeated name to NAME_ID");
    return done;
}

/* Where a mention is enough to make a router, a slip of the hand splits one in two. */
static void note_lookalikes(struct draft *draft)
{
    json_auto_t *first_by_folded = json_object();
    struct tally lookalikes = {0};

    for (size_t i = 0; i < draft->node_count; i++) {
        const struct draft_node *node = &draft->nodes[i];
        struct folded_name folded = name_fold(node->id);
        const json_t *first = json_object_get(first_by_folded, folded.text);
        if (!first) {
            json_object_set_new_nocheck(first_by_folded, folded.text, json_integer((json_int_t)i));
        } else if (!node->declared) {
            AUTO_FREE char *pair = text_format("\"%.60s\" and \"%.60s\"", node->id,
                                               draft->nodes[json_integer_value(first)].id);
            tally_add(&lookalikes, node->line, pair, NULL);
        }
    }
    draft_note_tally(draft, &lookalikes, "kept apart", "pair",
                     " of names that differ only in spaces, accents or letter case");
}

/* A route may give a router by its name or by its id. NULL for a stranger. */
static json_t *resolve_name(const struct draft *draft, const char *word)
{
    node_t router = names_find(&draft->topology->names, word);

    if (router == NO_NODE && draft_find(draft, word))
        router = draft_find(draft, word)->router;
    if (router != NO_NODE)
        return json_string(topology_name(draft->topology, router));
    error_set(draft->error, "name \"%s\", which is no router", word);
    return NULL;
}

/* A route is NEIGHBOUR, [COST, NEIGHBOUR...] or false. */
static json_t *resolve_route(const struct draft *draft, json_t *route)
{
    if (!json_is_array(route))
        return json_is_false(route) ? route : resolve_name(draft, json_scalar_text(route).text);
    for (size_t i = 1; i < json_array_size(route); i++)
        if (json_array_set_new(
                route, i, resolve_name(draft, json_scalar_text(json_array_get(route, i)).text)))
            return NULL;
    return json_incref(route);
}

/* A router, a prefix or the default route. */
static json_t *resolve_destination(const struct draft *draft, const char *key)
{
    json_t *name = strcmp(key, DEFAULT_ROUTE) == 0 ? json_string(key) : resolve_name(draft, key);
    struct prefix prefix;

    if (name || !strchr(key, '/') || !strpbrk(key, ".:"))
        return name;
    if (prefix_parse(key, &prefix, draft->error))
        return json_string(prefix_text(&prefix).text);
    error_locate(draft->error, "have a bad destination");
    return NULL;
}

static bool resolve_routes(struct draft *draft, const struct draft_node *node)
{
    json_t **routes = &draft->topology->nodes[node->router].routes;
    json_auto_t *given = *routes;

    *routes = given ? json_object() : NULL;
    MEMBER_FOREACH (given, key, route) {
        json_auto_t *destination = resolve_destination(draft, key);
        if (!destination || json_object_set_new(*routes, json_string_value(destination),
                                                resolve_route(draft, route)) != 0) {
            struct error cause = *draft->error;
            return fail_on_line(draft, node->line, "the routes of %s %s",
                                topology_name(draft->topology, node->router), cause.message);
        }
    }
    return true;
}

bool name_routers(struct draft *draft)
{
    draft_note_tally(draft, &draft->repeated_ids, "merged", "node",
                     " with a repeated id into the first of that id");
    if (draft->declared_count < draft->node_count)
        note_lookalikes(draft);
    mend_names(draft);
    bool done = add_routers(draft);
    for (size_t i = 0; done && i < draft->node_count; i++)
        done = resolve_routes(draft, &draft->nodes[i]);
    return done;
}
