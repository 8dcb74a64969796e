/* The ICMP messages that routers write (RFC 792 and 4443). If a packet travels inside a datagram, a
 * router on the way only reports a drop to the first router, which writes the error in its name. */
#pragma once

#include "routerd/forwarding/drop.h"
#include "routerd/services/ip/inner_packet.h"

enum icmp_reason { ICMP_NO_NETWORK, ICMP_NO_HOST, ICMP_NO_PORT, ICMP_EXPIRED };

static inline enum icmp_reason icmp_reason_for(enum drop cause)
{
    return cause == DROP_HOP_LIMIT  ? ICMP_EXPIRED
           : cause == DROP_NO_ROUTE ? ICMP_NO_NETWORK
                                    : ICMP_NO_HOST;
}

enum { ICMP_ERROR_MAX = 576, ICMP_FIRST_TTL = 64 };

/* Writes the error into `space`, of ICMP_ERROR_MAX bytes, and returns its length. That is 0 for
 * a packet that must get none. For IPv6, an IPv4 address as `from` stands for its twin. */
size_t icmp_write_error(const struct inner_packet *about, enum icmp_reason reason,
                        const struct prefix *from, uint8_t ttl, uint8_t *space);

/* The answer to a ping or to a fragment of one, which is as long as that. 0 for any other packet.
 */
size_t icmp_write_echo_reply(const struct inner_packet *request, uint8_t *space);
