/* The reliable channel to a neighbour: messages arrive once and in order, or the adjacency ends.
 *
 * Messages are numbered from 1 in each pair of sessions. Every datagram acknowledges all up to some
 * number and marks those beyond it that have arrived. A message too long for a datagram goes in
 * parts. Both ends keep counts from which `ctl wait` can tell that nothing is in flight. */
#pragma once

#include "common/network/scan.h"
#include "routerd/core/timer.h"

#include <jansson.h>

enum {
    /* With its envelope and a MAC, this fits UDP over IPv6 on a path MTU of 1,280. */
    MESSAGE_ROOM = 1040,
    MESSAGE_MAX = 8 << 20,
    WINDOW_MAX = 32,
};

/* A refresh repeats what the neighbour knows, so `ctl wait` does not wait for it. */
enum message_kind { MESSAGE_NONE, MESSAGE_NEWS, MESSAGE_REFRESH };

struct neighbor;
struct router;
struct segment;

struct channel {
    struct segment *oldest; /* all that are not acknowledged, sent or not */
    struct segment *unsent;
    struct segment *newest;
    uint64_t last_queued;
    uint64_t last_news;
    uint64_t acknowledged;
    uint64_t window;
    usec_t round_trip; /* smoothed; 0 before the first sample */
    unsigned timeouts; /* in a row */
    struct timer resend;
    struct timer overtaken;

    uint64_t received;     /* all up to this one are delivered */
    struct segment *early; /* those beyond a gap, in order */
    struct buffer parts;
    bool parts_overflowed;
    unsigned unacknowledged;
    bool ack_now;
    struct timer ack;
};

/* Queues a JSON object with a "type". Does nothing unless the neighbour is up. */
void channel_send(struct neighbor *neighbor, enum message_kind kind, const char *text,
                  size_t length);

/* Sends news, and takes over the reference. */
void channel_send_json(struct neighbor *neighbor, json_t *message);

/* Whether another message could leave at once. */
static inline bool channel_has_room(const struct channel *channel)
{
    return channel->last_queued - channel->acknowledged < channel->window;
}

/* False if the datagram is malformed. */
bool channel_receive(struct neighbor *neighbor, const struct token *datagram);

/* Hands a message that has arrived to the feature that takes its type. */
void channel_dispatch(struct neighbor *from, const struct token *message);

/* Sends the acknowledgement that no message has carried, if it cannot wait. */
void channel_settle(struct neighbor *neighbor);
void channel_reset(struct neighbor *neighbor);

/* A router shares its socket's buffer out among its neighbours. */
uint64_t channel_window_to_offer(const struct router *router);
void channel_set_window(struct neighbor *neighbor, uint64_t offered);
