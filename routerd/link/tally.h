/* Counts data packets that left one router and never reached the next: those that a full socket
 * buffer dropped. The kernel cannot tell, as it counts a batch of packets as one.
 *
 * Some time after sending data, a router tells the neighbour how many packets it has sent in this
 * adjacency, and repeats that until it is answered. The neighbour counts the shortfall.
 *
 * A router that was kept from the processor sends in one burst what was spread over that time. It
 * says so first, or the next queue on the way would take the burst for congestion. */
#pragma once

#include "routerd/link/neighbor.h"

/* Less than this is what any router needs to wake. */
#define LATENESS_LEAST ((usec_t)300)

struct lateness {
    usec_t amount;
    usec_t at; /* when it was told */
};

struct tally {
    uint64_t sent;
    uint64_t answered;
    struct timer timer;

    uint64_t peer_session; /* which the next two belong to */
    uint64_t received;
    uint64_t missing;
    uint64_t missing_ever;

    struct lateness told;
    struct lateness heard;
};

void tally_schedule(struct neighbor *neighbor, struct tally *tally);

/* Tells the neighbour the router's `lateness`, unless it knows. */
void tally_tell_lateness(struct neighbor *neighbor, struct tally *tally);

/* How late the neighbour's packets are now, by its own account. */
usec_t tally_lateness(const struct neighbor *neighbor);

/* When the adjacency ends. */
void tally_reset(struct neighbor *neighbor, struct tally *tally);

/* Adds the packets that it shows to be missing to `dropped`. False if it is malformed. */
bool tally_receive(struct neighbor *from, const uint8_t *bytes, size_t length, uint64_t *dropped);

static inline void tally_count_departure(struct neighbor *neighbor, struct tally *tally)
{
    tally->sent++;
    if (!timer_is_set(&tally->timer))
        tally_schedule(neighbor, tally);
}

static inline void tally_follow_session(const struct neighbor *neighbor, struct tally *tally)
{
    if (tally->peer_session == neighbor->peer_session)
        return;
    tally->peer_session = neighbor->peer_session;
    tally->received = 0;
    tally->missing = 0;
}
