/* An idle link carries the same two hellos over and over, and that is all that an idle lab costs.
 * So ours is written once, and the neighbour's is known by its digest without being parsed. */
#pragma once

#include "common/base/buffer.h"

/* Zeroed is none. */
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
