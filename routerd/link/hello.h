/* What a hello says. When one is sent, and what follows from it, is in neighbor.h. */
#pragma once

#include "common/network/scan.h"

struct neighbor;

/* Into the router's `outgoing` buffer. With `ask` it calls for an answer. */
void hello_write(struct neighbor *neighbor, bool ask);

/* What keeps us from routing with its sender. "from" and "protocol" must be strings. */
bool hello_check_match(const struct neighbor *neighbor, const struct token *hello,
                       struct error *error);
/* The same for ctl's model, which cannot read the config of a neighbour outside the lab. */
json_t *hello_describe_mismatch(const struct neighbor *neighbor, const struct token *hello);

void hello_adopt_terms(struct neighbor *neighbor, const struct token *hello);

/* An idle link carries the same two hellos over and over, and that is all that an idle lab costs.
 * So ours is written once, and the neighbour's is known by its digest without being parsed. Zeroed
 * is none. */
struct hello_repeats {
    struct buffer ours;
    uint64_t theirs;
};

/* Never 0. */
uint64_t hello_digest(const char *text, size_t length);

/* When the adjacency or the config changes. */
static inline void hello_repeats_forget(struct hello_repeats *repeats)
{
    buffer_free(&repeats->ours);
    repeats->theirs = 0;
}
