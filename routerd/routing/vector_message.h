/* The messages of distance vector and path vector, which differ only in what an entry holds:
 * {"type": TYPE, "routes": [[DESTINATION, COST, ...]...]}. A cost of null is infinity. */
#pragma once

#include "routerd/routing/protocol.h"
#include "routerd/routing/roster.h"

enum { ENTRY_ITEMS_MAX = 5 };

struct vector_format {
    const char *type;

    /* `more` are the items after the cost, NULL where the entry has none. False if malformed. */
    bool (*read)(void *state, struct neighbor *from, node_t destination, cost_t cost,
                 const struct token **more);

    /* Adds what the neighbour should believe of the destination, if it needs telling, between
     * vector_begin_entry and vector_end_entry. False if the message is full. */
    bool (*write)(void *state, struct neighbor *to, node_t destination, struct buffer *out);

    /* Optional: reads an entry that begins with a number. False if it is malformed. */
    bool (*read_run)(void *state, struct neighbor *from, const struct token *run);
};

/* Skips entries for the two ends of the link. False if any entry is malformed. */
bool vector_receive(const struct vector_format *format, void *state, struct neighbor *from,
                    const struct token *message);

/* Writes as many of `pending` as fit, and takes them out of it. False if none needed telling. */
bool vector_compose(const struct vector_format *format, void *state, struct neighbor *to,
                    struct node_set *pending, struct buffer *out);

/* Writes an entry as far as its cost, and returns where it begins. */
size_t vector_begin_entry(const struct neighbor *to, node_t destination, cost_t cost,
                          struct buffer *out);

/* False, with the entry taken back, if it does not fit. */
static inline bool vector_end_entry(struct buffer *out, size_t start)
{
    buffer_add_char(out, ']');
    return message_entry_fits(out, start);
}
