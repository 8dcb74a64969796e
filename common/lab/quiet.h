/* When a link is at rest. ctl applies this to the routers' status reports, and the host of a
 * virtual lab to its routers, to know where to stop the clock. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a router says of its end of a link. */
struct link_end_state {
    bool is_up;
    bool is_mismatched;
    bool is_blocked;     /* nothing can leave on it */
    bool has_stragglers; /* hellos that left before it was blocked may still arrive */
    uint64_t session;
    uint64_t peer_session;

    /* Message numbers of its channel. */
    uint64_t last_news;
    uint64_t acknowledged;
    uint64_t received;

    /* OSPF and RIP do without the channel: see `sum_up` in routerd/routing/protocol.h. */
    size_t sum_count;
    uint64_t told[2];
    uint64_t heard[2];
};

/* What is still to happen at the near end, to be read between the two routers' names; or NULL.
 * `far` is NULL if that router is dead or paused, or has no such link. */
const char *link_unrest(const struct link_end_state *near, const struct link_end_state *far);
