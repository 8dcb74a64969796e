/* What the ways of switching share: the data plane's state, and the last steps of a packet's way
 * through a router. Every packet ends in exactly one of packet_deliver, packet_transmit and
 * packet_drop. */
#pragma once

#include "routerd/forwarding/fib.h"
#include "routerd/forwarding/packet.h"
#include "routerd/link/emulation.h"

/* What circuit/ does with the packets that have a label in place of addresses. */
struct label_hooks {
    /* Sends a packet from one end of `packet->circuit`. */
    enum drop (*launch)(struct router *router, struct packet *packet);
    void (*receive)(struct neighbor *from, struct packet *packet);
    /* Takes a packet of KIND_WINDOW. False if it is malformed. */
    bool (*receive_window)(struct neighbor *from, const uint8_t *bytes, size_t length);
};

struct data_plane {
    struct router *router;
    struct label_hooks labels;
    struct service_hooks services[SERVICE_COUNT];
    struct rate_limit echo_reports;
    struct rate_limit ip_reports;
    struct rate_limit other_reports;

    /* A bit for each flow that has asked in this period and in the one before. */
    uint64_t flows_asking[2];
    usec_t asking_period;

    /* The latest packet's destination, which holds until a route changes. */
    struct {
        uint64_t address;
        uint64_t route_changes;
        node_t node;
    } latest;

    uint64_t sent; /* made here */
    uint64_t copied;
    uint64_t forwarded;
    uint64_t delivered;
    uint64_t errors_sent;
    uint64_t errors_received;
    uint64_t dropped[DROP_COUNT];
};

static inline struct data_plane *data_plane_of(const struct router *router)
{
    return feature_state(router, FEATURE_PACKETS);
}

static inline uint64_t own_address(const struct router *router)
{
    return router->address;
}

/* Which of a route's next hops a flow takes. The router's own address is part of the hash, or all
 * routers would split the same flows the same way and leave links unused. */
static inline size_t flow_choice(const struct router *router, const struct route *route,
                                 uint64_t source, uint64_t destination, uint32_t flow)
{
    if (route->via_count == 1)
        return 0;
    uint64_t hash = random_mix(random_mix(source + flow) ^ destination);
    return (size_t)((random_mix(hash ^ own_address(router)) >> 32) * route->via_count >> 32);
}

/* That next hop, or another if it is down: a route that was set by hand keeps those. */
static inline struct neighbor *next_hop_of_flow(const struct router *router,
                                                const struct route *route, uint64_t source,
                                                uint64_t destination, uint32_t flow)
{
    size_t choice = flow_choice(router, route, source, destination, flow);
    struct neighbor *next = router->neighbors[route_via(route)[choice]];

    for (size_t i = 1; i < route->via_count && !neighbor_is_up(next); i++)
        next = router->neighbors[route_via(route)[(choice + i) % route->via_count]];
    return next;
}

/* switching.c: a next hop, chosen without the table. NULL if there is no way on. `from` is NULL at
 * the source. */
struct neighbor *switching_next(struct router *router, const struct neighbor *from,
                                struct packet *packet);

/* A source route may pass through its destination before it ends there. */
static inline bool source_route_goes_on(const struct packet *packet)
{
    return packet->kind == KIND_SOURCE &&
           get16(packet->bytes + AT_NEXT_PORT) < get16(packet->bytes + AT_PORT_COUNT);
}

/* flood.c. `from` is NULL at the source. */
enum drop flood_pass_on(struct router *router, const struct neighbor *from, struct packet *packet);

enum drop packet_deliver(struct router *router, const struct packet *packet);

/* Records this router if the packet asks for that, and hands it to the link. */
enum drop packet_transmit(struct neighbor *to, const struct packet *packet, enum lane lane);

/* In the first byte of a ping's payload, and so of its reply's: it is one of many that test routes.
 * It waits in a full queue, or they would fill the queue and be lost by their own doing. */
enum { PING_OF_SWEEP = 0x80 };

/* A probe's payload begins with the narrowest point of its path so far. Each router lowers it. */
enum {
    GAUGE_RATE = 0,  /* 32 bits: kbit/s */
    GAUGE_QUEUE = 4, /* 16 bits: packets */
    GAUGE_ROOM = 6,  /* 16 bits: socket buffer, in units of GAUGE_ROOM_UNIT bytes */
    GAUGE_WAIT = 8,  /* 32 bits: microseconds spent in queues, which each router adds to */
    GAUGE_FLOW = 12, /* 32 bits: the flow that asks */
    GAUGE_SIZE = 16,
    /* As GAUGE_QUEUE: there is no queue, and packets stay in batches all the way. */
    GAUGE_BATCHED = UINT16_MAX,
    GAUGE_ROOM_UNIT = 4096,
};

/* `to` is NULL at the destination. */
void gauge_lower(const struct router *router, const struct neighbor *to, uint8_t *gauge);
