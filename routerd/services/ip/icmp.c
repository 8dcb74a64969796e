#include "routerd/services/ip/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

enum { ICMP_HEADER = 8, ICMP_AT_CHECKSUM = 2 };

static const struct {
    uint8_t type, code;
} messages[][2] = {
    [ICMP_NO_NETWORK] = {{ICMP_DEST_UNREACH, ICMP_NET_UNREACH},
                         {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOROUTE}},
    [ICMP_NO_HOST] = {{ICMP_DEST_UNREACH, ICMP_HOST_UNREACH},
                      {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_ADDR}},
    [ICMP_NO_PORT] = {{ICMP_DEST_UNREACH, ICMP_PORT_UNREACH},
                      {ICMP6_DST_UNREACH, ICMP6_DST_UNREACH_NOPORT}},
    [ICMP_EXPIRED] = {{ICMP_TIME_EXCEEDED, ICMP_EXC_TTL},
                      {ICMP6_TIME_EXCEEDED, ICMP6_TIME_EXCEED_TRANSIT}},
};

static bool is_one_host(struct prefix address)
{
    uint64_t first_byte = address.bits[0] >> 56;

    return (address.bits[0] || address.bits[1]) && first_byte < (address.version == 4 ? 224 : 255);
}

static bool is_icmp(const struct inner_packet *packet)
{
    return packet->protocol == (packet->version == 4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
}

static bool may_be_an_error(const struct inner_packet *packet)
{
    if (!is_icmp(packet))
        return false;
    if (packet->transport_at == packet->length)
        return true;
    uint8_t type = packet->bytes[packet->transport_at];
    return packet->version == 4 ? !ICMP_INFOTYPE(type) : !(type & ICMP6_INFOMSG_MASK);
}

/* RFC 1812, 4.3.2.7 and RFC 4443, 2.4. */
static bool deserves_error(const struct inner_packet *packet)
{
    return !packet->is_later_fragment && !may_be_an_error(packet) &&
           is_one_host(inner_packet_source(packet)) &&
           is_one_host(inner_packet_destination(packet));
}

size_t icmp_write_error(const struct inner_packet *about, enum icmp_reason reason,
                        const struct prefix *from, uint8_t ttl, uint8_t *space)
{
    bool is_v6 = about->version == 6;
    size_t icmp_at = is_v6 ? IPV6_HEADER : IP_HEADER;
    size_t room = ICMP_ERROR_MAX - icmp_at - ICMP_HEADER;
    size_t quoted = about->length < room ? about->length : room;
    size_t length = icmp_at + ICMP_HEADER + quoted;
    struct prefix source = is_v6 && from->version == 4 ? ip_twin(from) : *from;
    struct prefix destination = inner_packet_source(about);
    uint8_t *addresses = space + (is_v6 ? IPV6_AT_ADDRESSES : IP_AT_SOURCE);
    uint8_t *icmp = space + icmp_at;
    struct inner_packet error;

    if (!deserves_error(about))
        return 0;
    memset(space, 0, icmp_at + ICMP_HEADER);
    space[0] = is_v6 ? 0x60 : 0x40 | IP_HEADER / 4;
    space[is_v6 ? IPV6_AT_HOP_LIMIT : IP_AT_TTL] = ttl;
    space[is_v6 ? IPV6_AT_NEXT_HEADER : IP_AT_PROTOCOL] = is_v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP;
    ip_to_bytes(&source, addresses);
    ip_to_bytes(&destination, addresses + ip_size(about->version));
    ip_header_finish(space, length);
    icmp[0] = messages[reason][is_v6].type;
    icmp[1] = messages[reason][is_v6].code;
    memcpy(icmp + ICMP_HEADER, about->bytes, quoted);
    inner_packet_parse(space, length, &error);
    uint32_t pseudo = is_v6 ? ip_pseudo_sum(&error, length) : 0;
    put16(icmp + ICMP_AT_CHECKSUM, checksum_finish(checksum_add(pseudo, icmp, length - icmp_at)));
    return length;
}

/* Fragments go back one by one, so nothing needs to be held. A later one may also be of a reply,
 * and keeps its TTL, lest two routers return it to each other for ever. */
size_t icmp_write_echo_reply(const struct inner_packet *request, uint8_t *space)
{
    bool is_v6 = request->version == 6;
    struct prefix asker = inner_packet_source(request), asked = inner_packet_destination(request);
    uint8_t *addresses = space + (is_v6 ? IPV6_AT_ADDRESSES : IP_AT_SOURCE);
    uint8_t *icmp = space + request->transport_at;

    if (!is_icmp(request) || !is_one_host(asker) || prefix_equals(&asker, &asked))
        return 0;
    memcpy(space, request->bytes, request->length);
    if (request->is_later_fragment) {
        if (!ttl_lower(space, request->length))
            return 0;
    } else if (request->length - request->transport_at >= ICMP_HEADER &&
               icmp[0] == (is_v6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO)) {
        /* The checksum covers all fragments, so it is only adjusted (RFC 1624). */
        uint32_t sum = (0xffffu ^ get16(icmp + ICMP_AT_CHECKSUM)) + (0xffffu ^ get16(icmp));
        icmp[0] = is_v6 ? ICMP6_ECHO_REPLY : ICMP_ECHOREPLY;
        put16(icmp + ICMP_AT_CHECKSUM, checksum_finish(sum + get16(icmp)));
        space[is_v6 ? IPV6_AT_HOP_LIMIT : IP_AT_TTL] = ICMP_FIRST_TTL;
    } else {
        return 0;
    }
    ip_to_bytes(&asked, addresses);
    ip_to_bytes(&asker, addresses + ip_size(request->version));
    ip_header_finish(space, request->length);
    return request->length;
}
