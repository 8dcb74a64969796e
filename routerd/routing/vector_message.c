#include "routerd/routing/vector_message.h"

static bool refuse_entry(struct error *flaw, const struct token *entry, const struct token **items)
{
    cost_t cost;

    if (!token_is(entry, TOKEN_ARRAY))
        return token_refuse(flaw, "a route", entry, "a list [DESTINATION, COST, ...]");
    if (!token_cost(items[1], &cost))
        return token_refuse(flaw, "a route's cost", items[1], "null or a number from 0 up");
    return token_refuse(flaw, "a route's destination", items[0], "a name or a prefix");
}

node_t vector_read_name(const struct token *name, struct names *names, node_t likely)
{
    if (token_is(name, TOKEN_STRING) && !name->escaped && likely < names->count &&
        !names_is_vacant(names, likely) && names_length(names, likely) == name->length - 2 &&
        memcmp(names_text(names, likely), name->text + 1, name->length - 2) == 0)
        return likely;
    return token_node(name, names);
}

bool vector_receive(const struct vector_format *format, void *state, struct neighbor *from,
                    const struct token *message)
{
    const struct token *entries = token_member(message, "routes");
    struct error *flaw = &from->router->flaw;
    node_t destination = SELF;
    bool well_formed = true;

    if (!token_holds(entries, TOKEN_ARRAY))
        return token_refuse(flaw, "\"routes\"", entries, "a list");
    TOKEN_FOREACH (entry, entries) {
        const struct token *items[ENTRY_ITEMS_MAX];
        cost_t cost;
        token_items(entry, items, ENTRY_ITEMS_MAX);
        if (format->read_run && from->shares_roster && token_is(items[0], TOKEN_NUMBER)) {
            well_formed &= format->read_run(state, from, entry);
            continue;
        }
        /* Neighbours learn names from each other, so they mostly list them in the same order. */
        destination = token_cost(items[1], &cost)
                          ? vector_read_name(items[0], &from->router->names, destination + 1)
                          : NO_NODE;
        if (destination == NO_NODE)
            well_formed = refuse_entry(flaw, entry, items);
        else if (destination != SELF && destination != from->node)
            well_formed &= format->read(state, from, destination, cost, items + 2);
    }
    return well_formed;
}

bool vector_compose(const struct vector_format *format, void *state, struct neighbor *to,
                    struct node_set *pending, struct buffer *out)
{
    node_t destination;

    if (pending->count == 0)
        return false;
    buffer_truncate(out, 0);
    buffer_add_text(out, "{\"type\":");
    buffer_add_quoted(out, format->type);
    buffer_add_text(out, ",\"routes\":[");
    size_t empty = out->length;
    while ((destination = node_set_any(pending)) != NO_NODE &&
           (destination == to->node || format->write(state, to, destination, out)))
        node_set_remove(pending, destination);
    bool has_entries = out->length > empty;
    buffer_add_text(out, "]}");
    return has_entries;
}

size_t vector_begin_entry(const struct router *router, node_t destination, cost_t cost,
                          struct buffer *out)
{
    size_t start = out->length;

    buffer_add_comma(out);
    buffer_add_char(out, '[');
    buffer_add_name(out, &router->names, destination);
    buffer_add_char(out, ',');
    buffer_add_cost(out, cost);
    return start;
}
