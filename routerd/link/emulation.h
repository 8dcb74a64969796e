/* The emulated link towards a neighbour: all that a router sends passes through here.
 *
 * A data packet waits in the output queue, takes its length divided by the rate to transmit, may be
 * lost, and arrives after the delay. Routing messages skip the queue and the transmitter. On a link
 * without impairments nothing is stored or copied. */
#pragma once

#include "routerd/link/interface.h"
#include "routerd/link/tally.h"

/* How a data packet is treated at the output queue. */
enum lane {
    LANE_COMMON,   /* waits its turn, and is dropped if the queue is full */
    LANE_BUFFERED, /* waits its turn, in room that its circuit has set aside */
    LANE_RESERVED, /* goes before those two */
    LANE_EXPRESS,  /* small feedback, which travels as routing messages do */
};

/* Data packets only, since the neighbour was configured. */
struct link_counts {
    uint64_t packets_sent; /* transmitted, whether or not they were then lost */
    uint64_t bytes_sent;
    uint64_t packets_received;
    uint64_t bytes_received;
    uint64_t waited;       /* found the transmitter busy */
    uint64_t waiting_time; /* their sum, in microseconds */
    uint64_t dropped_queue_full;
    uint64_t dropped_loss;
};

/* Follows the neighbour's config; called when it is made and after every change. */
void emulation_configure(struct neighbor *neighbor);
void emulation_free(struct neighbor *neighbor);

void emulation_send_routing(struct neighbor *neighbor, const void *bytes, size_t length);

/* Skips the link's delay, since the sender will not be there to wait it out. */
void emulation_send_at_once(struct neighbor *neighbor, const void *bytes, size_t length);

/* Counts the packet if it drops it. Loss is not returned: a sender cannot know of it. */
enum drop emulation_send_data(struct neighbor *neighbor, const struct packet *packet,
                              enum lane lane);
void emulation_count_arrival(struct neighbor *neighbor, size_t length);

/* Drops the data that is queued or in flight, because the adjacency has ended. */
void emulation_discard_data(struct neighbor *neighbor);

/* Calls the function for each datagram that the link holds, of any kind. */
void emulation_visit(const struct neighbor *neighbor, void (*visit)(uint8_t *packet, void *context),
                     void *context);

const struct link_counts *link_counts(const struct neighbor *neighbor);
struct tally *emulation_tally(const struct neighbor *neighbor);

/* Packets that wait for the transmitter, and how many may. */
size_t emulation_queue_length(const struct neighbor *neighbor);
size_t emulation_queue_limit(const struct neighbor *neighbor);

/* How long a packet sent now would wait for the transmitter. */
usec_t emulation_queueing_delay(const struct neighbor *neighbor);

/* Bits a second of data sent lately: over a tenth of a second, or since it was last asked. */
uint64_t emulation_load(struct neighbor *neighbor);
