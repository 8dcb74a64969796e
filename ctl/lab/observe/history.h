/* What the live views remember: the latest events, and all of the last change. */
#pragma once

#include "ctl/lab/observe/event.h"

struct record {
    uint64_t number; /* from 1, in the order of the timeline */
    usec_t time;
    enum event_class kind;
    node_t router; /* in the feed's names */
    node_t destination;
    char *json;
};

/* Routes and messages come in floods, so each has a ring of its own and displaces nothing else. */
enum { RING_ROUTES, RING_TRAFFIC, RING_REST, RING_COUNT };

struct ring {
    struct record *records;
    size_t added;
};

/* From the first thing that happens in a settled lab until it has settled again. */
struct change {
    uint64_t number; /* 0: there has been none */
    struct record *records;
    size_t count;
    size_t capacity;
    size_t bytes;
    size_t messages;
    size_t route_changes;
    usec_t began_at;
    usec_t last_news_at;
    usec_t ended_at; /* NEVER while it lasts */
    bool is_partial; /* events were lost, or too many to keep */
};

/* Zeroed is empty. */
struct history {
    uint64_t count;
    uint64_t route_changes;
    bool rounds_are_changes; /* in a stepped lab, messages alone are worth a replay */
    struct ring rings[RING_COUNT];
    struct change change;
    struct buffer json;
};

/* True if the event is news, and not routine such as a refresh or a ping. */
bool history_add(struct history *history, const struct lab_event *event);

/* Events after `time` belong to another change. */
void history_end_change(struct history *history, usec_t time);

/* The remembered events after the one numbered `after`, oldest first, and of each ring at most
 * `most[ring]`. Ends with NULL. The caller frees the list before the next event is added. */
const struct record **history_latest(const struct history *history, uint64_t after,
                                     const size_t most[RING_COUNT]);
void history_free(struct history *history);
