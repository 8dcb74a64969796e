/* Where datagrams leave for the host and arrive from it. With a lab key they are sealed and checked
 * here, so the rest of the router, and a capture, see them bare. */
#pragma once

#include "routerd/link/header.h"

/* Why a packet is dropped. The numbers of the first three go out in error reports. */
enum drop {
    DROP_NONE,
    DROP_NO_ROUTE,
    DROP_HOP_LIMIT,
    DROP_LINK_DOWN,
    DROP_LINK_CUT,
    DROP_LOSS,
    DROP_QUEUE_FULL,
    DROP_SOCKET,
    DROP_TOO_BIG,
    DROP_NO_SERVICE,
    DROP_NO_CIRCUIT,
    DROP_OVER_RATE,
    DROP_DUPLICATE,
    DROP_FLOOD_END,
    DROP_FLOOD_LIMIT,
    DROP_COUNT,
};

/* OSPF and RIP cannot tell that a packet is from an earlier adjacency. So between two routerds
 * theirs are followed by a stamp of the two sessions, which like the seal is not seen above here.
 */
enum { STAMP_BYTES = 8 };

/* What the links need of the data plane above them. */
struct packet_hooks {
    void (*receive)(struct neighbor *from, uint8_t *bytes, size_t length);
    /* Counts the drop and returns its cause. */
    enum drop (*drop)(struct router *router, const struct packet *packet, enum drop cause);
};

void interface_send(struct neighbor *neighbor, const void *bytes, size_t length);

/* The first byte tells a routing datagram ('{') from a data packet. */
void interface_receive(struct neighbor *neighbor, uint8_t *bytes, size_t length);

/* The same for a datagram that has passed the seal's check and any emulation. */
void interface_deliver(struct neighbor *neighbor, uint8_t *bytes, size_t length);
void interface_free(struct neighbor *neighbor);
