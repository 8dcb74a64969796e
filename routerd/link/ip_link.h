/* Bare IPv4 packets on a link, which is how OSPF and RIP travel. To them the hellos of neighbor.c
 * are part of the cable: an interface is up while its neighbour is. */
#pragma once

#include "common/network/ip_routing.h"
#include "routerd/link/header.h"

enum {
    IP_HEADER = 20,
    IP_AT_LENGTH = 2,
    IP_AT_ID = 4,
    IP_AT_FRAGMENT = 6,
    IP_AT_TTL = 8,
    IP_AT_PROTOCOL = 9,
    IP_AT_CHECKSUM = 10,
    IP_AT_SOURCE = 12,
    IP_AT_DESTINATION = 16,

    IP_PROTOCOL_OSPF = 89,
    UDP_AT_DESTINATION = 2,
    UDP_AT_LENGTH = 4,
    UDP_AT_CHECKSUM = 6,
    UDP_HEADER = 8,
    RIP_PORT = 520,
};

/* A view of a packet. Addresses are in host order. */
struct ip_packet {
    uint32_t source;
    uint32_t destination;
    uint16_t id;
    uint8_t protocol;
    bool is_fragment;
    bool goes_far; /* in one to be written: it may cross more than one link */
    uint8_t *payload;
    size_t payload_length;
};

/* False if the header, its checksum or the length is wrong. */
bool ip_packet_parse(uint8_t *bytes, size_t length, struct ip_packet *packet);

/* Writes the IP_HEADER bytes before `packet->payload`. */
void ip_packet_write_header(const struct ip_packet *packet);

/* For a packet whose payload begins with a UDP header. The checksum of a sound one is 0. */
uint16_t udp_checksum(const struct ip_packet *packet);
void udp_write_header(const struct ip_packet *packet, uint16_t source, uint16_t destination);

/* After a change to a header. */
void ip_header_renew_checksum(uint8_t *header);

/* Whether a bare packet belongs to OSPF or RIP. Takes any bytes. */
bool ip_is_routing(const uint8_t *bytes, size_t length);

/* Our address on the link. One that has none borrows the router's. */
static inline uint32_t ip_link_address(const struct neighbor *neighbor)
{
    return neighbor->config.ip ? neighbor->config.ip
                               : ip_number(&neighbor->router->config.addressing.ip);
}

/* Routing packets skip the link's queue, as our own do. Nothing leaves unless the neighbour is up.
 */
void ip_link_send(struct neighbor *neighbor, const uint8_t *bytes, size_t length);

/* Offers the packet to the features' `ip_packet` hooks. */
void ip_link_receive(struct neighbor *from, uint8_t *bytes, size_t length);
