/* Puts the lines of many routers in the order of their times. Lines wait in a heap until the caller
 * thinks that no earlier one is still on its way. */
#pragma once

#include "common/base/heap.h"
#include "common/base/units.h"
#include "common/network/names.h"

struct held_line {
    usec_t time;
    uint64_t arrival; /* breaks ties, so that one router's lines keep their order */
    node_t router;
    char *text;
};

/* Zeroed is empty. */
struct timeline {
    struct heap lines;
    uint64_t arrivals;
};

/* Copies the text. */
void timeline_add(struct timeline *timeline, usec_t time, node_t router, const char *text);

/* The time of the earliest line, or NEVER. */
usec_t timeline_next(const struct timeline *timeline);

/* Removes the earliest line. The caller frees its text. */
struct held_line timeline_take(struct timeline *timeline);
void timeline_free(struct timeline *timeline);
