/* The one thing that a router on the way does to an attached program's packet. */
#pragma once

#include "common/base/checksum.h"
#include "routerd/link/ip_link.h"

enum {
    IPV6_AT_LENGTH = 4,
    IPV6_AT_NEXT_HEADER = 6,
    IPV6_AT_HOP_LIMIT = 7,
    IPV6_AT_ADDRESSES = 8,
    IPV6_HEADER = 40,
};

/* False if the packet may go no further (RFC 1812, 5.3.1). */
static inline bool ttl_lower(uint8_t *ip, size_t length)
{
    if (length < IP_HEADER)
        return true;
    bool is_v4 = ip[0] >> 4 == 4;
    uint8_t *ttl = ip + (is_v4 ? IP_AT_TTL : IPV6_AT_HOP_LIMIT);
    if (*ttl <= 1)
        return false;
    --*ttl;
    /* The sum falls by 0x100 (RFC 1624). */
    if (is_v4)
        put16(ip + IP_AT_CHECKSUM,
              checksum_finish((0xffffu ^ get16(ip + IP_AT_CHECKSUM)) + (0xffffu - 0x100)));
    return true;
}
