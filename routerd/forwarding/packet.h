/* Data packets: how services send and receive them.
 *
 * A router's address is name_hash of its name. Nothing here allocates, and payloads are copied
 * before a call returns. A packet for the router itself is delivered within the call. A caller
 * outside the router's own hooks reads the clock first (router_clock). */
#pragma once

#include "routerd/forwarding/drop.h"

/* What another router has reported of a packet of ours that it could not pass on. */
struct failure {
    enum drop cause;
    uint64_t destination;
    uint32_t flow;
    const uint8_t *quote; /* the start of the payload */
    size_t quote_length;
    unsigned routers_between;    /* that the report has passed; known only for SERVICE_IP */
    const struct packet *report; /* its source is the router that dropped the packet */
};

/* Any hook may be NULL. The packet is valid only during the call. */
struct service_hooks {
    void *owner;
    void (*receive)(void *owner, const struct packet *packet);
    void (*failed)(void *owner, const struct failure *failure);
    /* This router drops a packet of the service, whoever sent it. */
    void (*dropped)(void *owner, const struct packet *packet, enum drop cause);
};

/* Zeroed hooks end the service. */
void packet_serve(struct router *router, enum service service, struct service_hooks hooks);

/* Whether the tables lead back to this router. If not, a packet that wants an answer must record
 * its trail. */
static inline bool packet_can_return(const struct config *config)
{
    return settings_route_names(&config->settings) || config_announces_ip(config);
}

/* Returns DROP_NONE, or why this router dropped it. Datagrams of one flow keep to one path. A
 * payload above PAYLOAD_MAX is counted and logged, and not read. */
enum drop packet_send(struct router *router, const struct envelope *envelope, const void *payload,
                      size_t length);

/* What a packet of this kind starts with, unless its envelope says otherwise. */
uint16_t packet_hop_limit(const struct router *router, enum packet_kind kind);

/* Sending in two steps, for a caller that writes the payload in place: `space` has PACKET_MAX
 * bytes, and the payload at most PAYLOAD_MAX. */
void packet_compose(const struct router *router, const struct envelope *envelope,
                    size_t payload_length, uint8_t *space, struct packet *packet);
enum drop packet_launch(struct router *router, struct packet *packet);

/* Answers the packet's source, and hands its trail back. The answer takes the same circuit, or
 * retraces the trail if the packet did not come by the tables. */
enum drop packet_reply(struct router *router, const struct packet *packet, enum service service,
                       const void *payload, size_t length);
