/* What OSPF and RIPv2 can express, and what they need of a config.
 *
 * A router's "ip" is its router ID, and the address that stands for its name. The "directory" tells
 * whose address is which. A link is a /30, and a neighbour's "ip" is our end of it. Link addresses
 * are never routed. */
#pragma once

#include "common/network/config.h"

/* 100.64.0.0/10, the shared address space of RFC 6598. */
#define LINK_NETWORK ((uint32_t)0x64400000)

enum {
    LINK_NETWORK_LENGTH = 10,
    LINK_LENGTH = 30,
    IP_LINK_MTU = 1500,
    OSPF_COST_MAX = 65535,
    OSPF_LINKS_MAX = 5400, /* which fill the largest IP packet */
    /* Metric 16 is infinity, and a router's own address starts at 1. */
    RIP_HOPS_MAX = 14,
};

/* By its first byte, which none of our own packets has. */
static inline bool is_bare_ip(const void *bytes)
{
    return *(const uint8_t *)bytes >> 4 == 4;
}

static inline uint32_t link_peer_ip(uint32_t ip)
{
    return ip ^ 3;
}

static inline bool is_link_network(const struct prefix *prefix)
{
    return prefix->version == 4 && prefix->length >= LINK_NETWORK_LENGTH &&
           (ip_number(prefix) ^ LINK_NETWORK) >> (32 - LINK_NETWORK_LENGTH) == 0;
}

/* Net 0, net 127 and 224.0.0.0/3, to which no route is believed (RFC 2453, 3.9.2). */
static inline bool is_reserved_network(const struct prefix *prefix)
{
    uint32_t net = ip_number(prefix) >> 24;

    return prefix->length && (net == 0 || net == 127 || net >= 224);
}

static inline bool is_host_route(const struct prefix *ipv4)
{
    return ipv4->length == 32;
}

static inline usec_t ospf_retransmit_interval(const struct settings *settings)
{
    return settings->hello;
}

/* 120 s to 30 s in RFC 2453, 3.8. */
static inline usec_t rip_garbage_time(const struct settings *settings)
{
    return 4 * settings->update;
}

/* True under every other protocol. An error names the way out. */
bool ip_routing_check(const struct config *config, struct error *error);
