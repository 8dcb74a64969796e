#include "routerd/services/ip/inner_packet.h"

#include <netinet/ip.h>

enum { EXTENSION_UNIT = 8, IPV6_OFFSET_MASK = 0xfff8 };

static bool parse_ipv4(struct inner_packet *packet)
{
    if (packet->length < IP_HEADER)
        return false;
    uint16_t fragment = get16(packet->bytes + IP_AT_FRAGMENT);
    packet->protocol = packet->bytes[IP_AT_PROTOCOL];
    packet->transport_at = (size_t)(packet->bytes[0] & 0xf) * 4;
    packet->is_fragment = fragment & (IP_MF | IP_OFFMASK);
    packet->is_later_fragment = fragment & IP_OFFMASK;
    return packet->transport_at >= IP_HEADER && packet->transport_at <= packet->length;
}

static bool is_extension(uint8_t protocol)
{
    return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
           protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
}

static bool parse_ipv6(struct inner_packet *packet)
{
    if (packet->length < IPV6_HEADER)
        return false;
    packet->protocol = packet->bytes[IPV6_AT_NEXT_HEADER];
    packet->transport_at = IPV6_HEADER;
    while (is_extension(packet->protocol) && !packet->is_later_fragment) {
        const uint8_t *header = packet->bytes + packet->transport_at;
        bool fragments = packet->protocol == IPPROTO_FRAGMENT;
        if (packet->transport_at + EXTENSION_UNIT > packet->length)
            return false;
        packet->is_fragment |= fragments;
        packet->is_later_fragment = fragments && get16(header + 2) & IPV6_OFFSET_MASK;
        packet->protocol = header[0];
        packet->transport_at += EXTENSION_UNIT * (fragments ? 1 : 1 + (size_t)header[1]);
        if (packet->transport_at > packet->length)
            return false;
    }
    return true;
}

bool inner_packet_parse(const uint8_t *bytes, size_t length, struct inner_packet *packet)
{
    *packet = (struct inner_packet){
        .bytes = bytes, .length = length, .version = length ? bytes[0] >> 4 : 0};
    return packet->version == 4 ? parse_ipv4(packet) : packet->version == 6 && parse_ipv6(packet);
}

/* The source's, and then the destination's. */
static const uint8_t *addresses_of(const struct inner_packet *packet)
{
    return packet->bytes + (packet->version == 4 ? IP_AT_SOURCE : IPV6_AT_ADDRESSES);
}

struct prefix inner_packet_source(const struct inner_packet *packet)
{
    return ip_from_bytes(packet->version, addresses_of(packet));
}

struct prefix inner_packet_destination(const struct inner_packet *packet)
{
    return ip_from_bytes(packet->version, addresses_of(packet) + ip_size(packet->version));
}

uint32_t inner_packet_flow(const struct inner_packet *packet)
{
    /* Only the first fragment shows the ports, and all must go the same way. */
    bool has_ports = (packet->protocol == IPPROTO_TCP || packet->protocol == IPPROTO_UDP) &&
                     !packet->is_fragment && packet->transport_at + 4 <= packet->length;

    return (has_ports ? get32(packet->bytes + packet->transport_at) : 0) ^ packet->protocol;
}

void ip_header_finish(uint8_t *bytes, size_t length)
{
    if (bytes[0] >> 4 == 6) {
        put16(bytes + IPV6_AT_LENGTH, (uint16_t)(length - IPV6_HEADER));
        return;
    }
    put16(bytes + IP_AT_LENGTH, (uint16_t)length);
    ip_header_renew_checksum(bytes);
}

uint32_t ip_pseudo_sum(const struct inner_packet *packet, size_t length)
{
    return checksum_add(packet->protocol + (uint32_t)(length - packet->transport_at),
                        addresses_of(packet), 2 * ip_size(packet->version));
}
