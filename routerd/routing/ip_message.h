/* What OSPF and RIP share in sending a packet and in reading its addresses. */
#pragma once

#include "routerd/link/ip_link.h"

/* JSON holds whole numbers up to here exactly. */
#define SUM_MASK (((uint64_t)1 << 53) - 1)

/* Sends a whole IP packet, in fragments if it must. Counts and reports it as a routing message. */
void ip_message_send(struct neighbor *to, const uint8_t *bytes, size_t length);

/* Whether the packet is for this end of the link: to the protocol's group, or to an address of
 * ours. */
bool ip_message_is_for_us(const struct neighbor *from, const struct ip_packet *packet,
                          uint32_t group);

static inline uint32_t netmask_of(unsigned length)
{
    return length ? UINT32_MAX << (32 - length) : 0;
}

/* Cuts off host bits. False if the mask has gaps. */
bool prefix_from_netmask(uint32_t address, uint32_t mask, struct prefix *prefix);
