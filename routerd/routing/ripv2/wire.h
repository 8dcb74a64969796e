/* RIP's messages (RFC 2453, 4), as offsets into the UDP payload. */
#pragma once

#include "common/base/random.h"

#define RIP_GROUP ((uint32_t)0xe0000009) /* 224.0.0.9 */

enum rip_command { RIP_REQUEST = 1, RIP_RESPONSE };

enum {
    RIP_VERSION = 2,
    RIP_HEADER = 4,
    RIP_ENTRY = 20,
    RIP_ENTRIES_MAX = 25,
    RIP_INFINITY = 16,
    RIP_FAMILY_IP = 2,
    RIP_FAMILY_AUTHENTICATION = 0xffff,

    /* Within an entry, after its family. */
    RIP_AT_TAG = 2,
    RIP_AT_ADDRESS = 4,
    RIP_AT_MASK = 8,
    RIP_AT_METRIC = 16,
};

/* False unless the entry names an IP prefix that may be routed to (3.9.2). */
bool rip_read_prefix(const uint8_t *entry, struct prefix *prefix);

/* An entry's share in the protocol's `sum_up`. It depends on the wire alone, so that whoever
 * overhears a daemon can reckon the same. */
static inline uint64_t rip_entry_sum(const struct prefix *prefix, unsigned metric)
{
    return metric < RIP_INFINITY ? random_mix((uint64_t)ip_number(prefix) << 16 |
                                              (uint64_t)prefix->length << 8 | metric)
                                 : 0;
}
