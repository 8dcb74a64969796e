/* The events of a whole lab as one timeline.
 *
 * The feed keeps a connection to every router, follows those that restart or join, and adds
 * "router_started" and "router_stopped" itself. Events are held back briefly to be put in order.
 *
 * To record one change in exact order: feed_open with `hold` NEVER, make the change, lab_wait,
 * feed_sync. Each router buffers a thousand events or more meanwhile; to be sure of more, call
 * feed_pump in between. Check feed_lost either way. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/lab/observe/event.h"

struct feed_options {
    unsigned kinds;             /* bits, 1u << KIND_...; 0: all */
    const char *const *routers; /* ends with NULL; NULL: all */
    const char *destination;    /* of the route changes wanted; NULL: all */
    bool with_messages;         /* whole routing messages, in the field "message" */
    usec_t hold;                /* 0: long enough for a live view; NEVER: until feed_sync */
    void (*take)(void *context, const struct lab_event *event);
    void *context;
};

struct feed;

/* Returns once every running router has subscribed: nothing that happens from then
 * on is missed without being counted. What the options point to must outlast the feed. */
bool feed_open(const struct lab *lab, const struct feed_options *options, struct feed **opened,
               struct error *error);
void feed_close(struct feed *feed);

/* Reads what has come, waiting up to `patience` for it, and hands out the events that are due. */
void feed_pump(struct feed *feed, usec_t patience);

/* Hands out everything that running routers have reported up to now. */
void feed_sync(struct feed *feed);

/* For a loop of one's own: call feed_pump when this is readable, and at feed_due. */
int feed_descriptor(const struct feed *feed);
usec_t feed_due(const struct feed *feed);

/* The lab has been taken down or has lost a host, and all its events have been handed out. */
bool feed_has_ended(const struct feed *feed);

/* Says which of the two it was, if either, and fails if it was a lost host. */
bool feed_explain_end(const struct feed *feed, struct error *error);

/* How many events routers had to drop. */
uint64_t feed_lost(const struct feed *feed);

/* Begins with the names that the lab had at feed_open, under the same numbers, and only grows. */
const struct names *feed_names(const struct feed *feed);
