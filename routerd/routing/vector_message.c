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

bool vector_receive(const struct vector_format *format, void *state, struct neighbor *from,
                    const struct token *message)
{
    const struct token *entries = token_member(message, "routes");
    struct error *flaw = &from->router->flaw;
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
        node_t destination = token_cost(items[1], &cost) ? roster_read(from, items[0]) : NO_NODE;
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

size_t vector_begin_entry(const struct neighbor *to, node_t destination, cost_t cost,
                          struct buffer *out)
{
    size_t start = out->length;

    buffer_add_comma(out);
    buffer_add_char(out, '[');
    roster_write(to->router, to, destination, out);
    buffer_add_char(out, ',');
    buffer_add_cost(out, cost);
    return start;
}
