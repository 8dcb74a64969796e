/* Events as subscribers get them, one JSON object a line:
 *
 *   {"time_us": MONOTONIC, "event": NAME, DETAILS..., "text": SENTENCE}
 *
 * docs/watching.md lists the names and their details. */
#pragma once

#include "routerd/core/router.h"

/* Zeroed is ready. Reused from one event to the next. */
struct event_line {
    struct buffer json;
    struct buffer sentence;
    struct buffer summary;
    struct scanner scanner;
};

struct event_subject {
    const struct report *report;
    usec_t time;
    bool with_message; /* the whole routing message, besides its summary */
};

/* "neighbor_up" and so on. The part before any '_' is the kind that one subscribes to. */
const char *event_name(enum event_kind kind);

void event_line_write(struct event_line *line, const struct router *router,
                      const struct event_subject *subject);
void event_line_free(struct event_line *line);
