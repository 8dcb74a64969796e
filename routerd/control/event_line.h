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

/* "neighbor_up" and so on. The part before any '_' is the kind that one subscribes to. */
const char *event_name(enum event_kind kind);

/* The event in plain words, without the name of the router. Not for a routing message. */
void event_describe(const struct router *router, const struct report *event, struct buffer *out);

/* Appends the names of the route's next hops as a JSON list. Takes NULL. */
void buffer_add_via(struct buffer *out, const struct router *router, const struct route *route);

/* `with_message` adds the whole routing message to its summary. */
void event_line_write(struct event_line *line, const struct router *router,
                      const struct report *report, usec_t time, bool with_message);
void event_line_free(struct event_line *line);

/* packet_summary.c. Appends {"type": TYPE, "entries": [[NAME, NUMBER?]...]}, with the costs of a
 * RIP response or the sequence numbers of LSAs. The packet may be a daemon's, so any bytes will do.
 */
void packet_summary_write(const struct router *router, const uint8_t *bytes, size_t length,
                          struct buffer *out);
