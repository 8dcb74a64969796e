/* One event of a lab's timeline, as the feed hands it out. */
#pragma once

#include "common/base/units.h"
#include "common/network/scan.h"

/* What one can subscribe to. Each is a bit in a set of kinds. */
enum event_class {
    KIND_ROUTER,
    KIND_NEIGHBOR,
    KIND_ROUTE,
    KIND_MESSAGE,
    KIND_PACKET,
    KIND_CIRCUIT,
    KIND_NOTICE,
    KIND_LOST, /* cannot be left out */
};

/* The names of the kinds before KIND_LOST, and NULL. */
extern const char *const kind_words[];

struct event_route {
    cost_t cost; /* COST_INFINITY: no route */
    const node_t *via;
    size_t via_count;
};

/* Valid during the callback. Nodes are numbers in the feed's names; NO_NODE where none applies. */
struct lab_event {
    usec_t time;      /* on the clock of clock_now() */
    usec_t wall_time; /* since 1970 */
    enum event_class kind;
    const char *name; /* "route_changed", "router_stopped"...; see docs/watching.md */
    const char *text; /* a sentence that reads on from the router's name */
    node_t router;
    node_t neighbor;
    node_t destination;
    struct event_route route; /* for KIND_ROUTE: the new one, and the one before */
    struct event_route was;
    uint64_t lost;              /* for KIND_LOST */
    const struct token *fields; /* the line as the router wrote it */
    const struct names *names;
};

/* What parsing reuses from one event to the next. Zeroed is ready. */
struct event_parser {
    struct scanner scanner;
    struct buffer name;
    struct buffer text;
    node_t *hops;
    size_t hop_capacity;
};

/* Fills in all but the times and the router. False if the line is no event. */
bool event_parse(struct event_parser *parser, const char *line, struct names *names,
                 struct lab_event *event);
void event_parser_free(struct event_parser *parser);

/* Whether an event of this name tells of a failure. */
bool event_is_bad(const char *name);

/* Appends the JSON object of `ctl events --json`. */
void event_write_json(const struct lab_event *event, struct buffer *out);

struct clock_text {
    char text[24];
};

/* The local time of day, to the microsecond. */
struct clock_text event_clock_text(const struct lab_event *event);
