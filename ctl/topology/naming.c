/* Routers come in the order in which the file declares them, then those that only links name. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/config.h"
#include "ctl/topology/rules.h"
#include "ctl/topology/similarity.h"

#include <stdio.h>

static json_t *count_labels(const struct draft *draft)
{
    json_t *uses = json_object();

    for (size_t i = 0; i < draft->node_count; i++) {
        const char *label = draft_node_label(draft, i);
        json_int_t before = member_count(uses, label);
        json_object_set_new_nocheck(uses, label, json_integer(before + 1));
    }
    return uses;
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
    struct error ignored;

    for (size_t i = 0; i < draft->node_count; i++) {
        struct draft_node *node = &draft->nodes[i];
        const char *label = draft_node_label(draft, i);
        if (!(draft->foreign || node->name) || name_check(label, strlen(label), &ignored))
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

static bool add_routers(struct draft *draft, struct topology *topology, struct error *error)
{
    json_t *uses = count_labels(draft);
    size_t *order = order_nodes(draft);
    struct tally renamed = {0};
    bool done = true;

    for (size_t i = 0; done && i < draft->node_count; i++) {
        struct draft_node *node = &draft->nodes[order[i]];
        const char *label = draft_node_label(draft, order[i]);
        char *distinct = NULL;
        draft->line = node->line;
        if (member_count(uses, label) > 1) {
            distinct = distinct_name(label, node->id, i + 1, uses, &topology->names);
            tally_add(&renamed, node->line, distinct, NULL);
        }
        done = add_router(topology, node, distinct ? distinct : label, error);
        free(distinct);
    }
    draft_note_tally(draft, &renamed, "renamed", "router", " with a repeated name to NAME_ID");
    json_decref(uses);
    free(order);
    return done;
}

/* Where a mention is enough to make a router, a slip of the hand splits one in two. */
static void note_lookalikes(struct draft *draft)
{
    json_t *first_by_folded = json_object();
    struct buffer scratch = {0};
    struct tally lookalikes = {0};

    for (size_t i = 0; i < draft->node_count; i++) {
        const struct draft_node *node = &draft->nodes[i];
        const char *folded = name_fold(node->id, &scratch);
        const json_t *first = json_object_get(first_by_folded, folded);
        if (!first) {
            json_object_set_new_nocheck(first_by_folded, folded, json_integer((json_int_t)i));
        } else if (!node->declared) {
            char *pair = text_format("\"%.60s\" and \"%.60s\"", node->id,
                                     draft->nodes[json_integer_value(first)].id);
            tally_add(&lookalikes, node->line, pair, NULL);
            free(pair);
        }
    }
    draft_note_tally(draft, &lookalikes, "kept apart", "pair",
                     " of names that differ only in spaces, accents or letter case");
    buffer_free(&scratch);
    json_decref(first_by_folded);
}

/* A route may give a router by its name or by its id. */
static const char *router_named(const struct draft *draft, const struct topology *topology,
                                const char *word)
{
    node_t router = names_find(&topology->names, word);
    const json_t *index = json_object_get(draft->index_by_id, word);

    if (router == NO_NODE && index)
        router = draft->nodes[json_integer_value(index)].router;
    return router == NO_NODE ? NULL : topology_name(topology, router);
}

static json_t *resolve_name(const struct draft *draft, const struct topology *topology,
                            const char *word, struct error *error)
{
    const char *name = router_named(draft, topology, word);

    if (!name)
        error_set(error, "name \"%s\", which is no router", word);
    return json_string(name);
}

/* A route is NEIGHBOUR, [COST, NEIGHBOUR...] or false. NULL if it names a stranger. */
static json_t *resolve_route(const struct draft *draft, const struct topology *topology,
                             json_t *route, struct error *error)
{
    if (json_is_false(route))
        return json_false();
    if (!json_is_array(route))
        return resolve_name(draft, topology, json_scalar_text(route).text, error);
    json_t *resolved = json_copy(route);
    for (size_t i = 1; i < json_array_size(route); i++) {
        struct scalar_text word = json_scalar_text(json_array_get(route, i));
        if (json_array_set_new(resolved, i, resolve_name(draft, topology, word.text, error))) {
            json_decref(resolved);
            return NULL;
        }
    }
    return resolved;
}

/* A router, a prefix or the default route. */
static json_t *resolve_destination(const struct draft *draft, const struct topology *topology,
                                   const char *key, struct error *error)
{
    json_t *name = strcmp(key, DEFAULT_ROUTE) == 0 ? json_string(key)
                                                   : resolve_name(draft, topology, key, error);
    struct prefix prefix;

    if (name || !strchr(key, '/') || !strpbrk(key, ".:"))
        return name;
    if (prefix_parse(key, &prefix, error))
        return json_string(prefix_text(&prefix).text);
    error_locate(error, "have a bad destination");
    return NULL;
}

static bool resolve_routes(const struct draft *draft, struct topology *topology, node_t router,
                           struct error *error)
{
    json_t *given = topology->nodes[router].routes, *route;
    json_t *routes = topology->nodes[router].routes = given ? json_object() : NULL;
    const char *key;
    struct error cause;
    bool done = true;

    json_object_foreach (given, key, route) {
        json_t *destination = resolve_destination(draft, topology, key, &cause);
        done =
            destination && json_object_set_new(routes, json_string_value(destination),
                                               resolve_route(draft, topology, route, &cause)) == 0;
        json_decref(destination);
        if (!done)
            break;
    }
    json_decref(given);
    return done ||
           fail(error, "the routes of %s %s", topology_name(topology, router), cause.message);
}

bool name_routers(struct draft *draft, struct topology *topology, struct error *error)
{
    draft_note_tally(draft, &draft->repeated_ids, "merged", "node",
                     " with a repeated id into the first of that id");
    if (draft->declared_count < draft->node_count)
        note_lookalikes(draft);
    mend_names(draft);
    if (!add_routers(draft, topology, error))
        return false;
    for (size_t i = 0; i < draft->node_count; i++) {
        draft->line = draft->nodes[i].line;
        if (!resolve_routes(draft, topology, draft->nodes[i].router, error))
            return false;
    }
    return true;
}
