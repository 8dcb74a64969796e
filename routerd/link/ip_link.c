#include "routerd/link/ip_link.h"

#include "common/base/checksum.h"
#include "routerd/link/emulation.h"

#include <netinet/ip.h>

enum { INTERNETWORK_CONTROL = 0xc0, FRAGMENT_BITS = 0x3fff };

static size_t header_length(const uint8_t *bytes)
{
    return 4 * (size_t)(bytes[0] & 0xf);
}

bool ip_packet_parse(uint8_t *bytes, size_t length, struct ip_packet *packet)
{
    if (length < IP_HEADER || !is_bare_ip(bytes))
        return false;
    size_t header = header_length(bytes);
    size_t total = get16(bytes + IP_AT_LENGTH);
    if (header < IP_HEADER || total < header || total > length ||
        checksum_finish(checksum_add(0, bytes, header)) != 0)
        return false;
    *packet = (struct ip_packet){.source = get32(bytes + IP_AT_SOURCE),
                                 .destination = get32(bytes + IP_AT_DESTINATION),
                                 .id = get16(bytes + IP_AT_ID),
                                 .protocol = bytes[IP_AT_PROTOCOL],
                                 .is_fragment = get16(bytes + IP_AT_FRAGMENT) & FRAGMENT_BITS,
                                 .payload = bytes + header,
                                 .payload_length = total - header};
    return true;
}

void ip_header_renew_checksum(uint8_t *header)
{
    put16(header + IP_AT_CHECKSUM, 0);
    put16(header + IP_AT_CHECKSUM, checksum_finish(checksum_add(0, header, header_length(header))));
}

void ip_packet_write_header(const struct ip_packet *packet)
{
    uint8_t *header = packet->payload - IP_HEADER;

    header[0] = 0x40 | IP_HEADER / 4;
    header[1] = INTERNETWORK_CONTROL;
    put16(header + IP_AT_LENGTH, (uint16_t)(IP_HEADER + packet->payload_length));
    put16(header + IP_AT_ID, packet->id);
    put16(header + IP_AT_FRAGMENT, 0);
    header[IP_AT_TTL] = packet->goes_far ? IPDEFTTL : 1;
    header[IP_AT_PROTOCOL] = packet->protocol;
    put32(header + IP_AT_SOURCE, packet->source);
    put32(header + IP_AT_DESTINATION, packet->destination);
    ip_header_renew_checksum(header);
}

uint16_t udp_checksum(const struct ip_packet *packet)
{
    uint32_t pseudo_header = (packet->source >> 16) + (packet->source & UINT16_MAX) +
                             (packet->destination >> 16) + (packet->destination & UINT16_MAX) +
                             IPPROTO_UDP + (uint32_t)packet->payload_length;

    return checksum_finish(checksum_add(pseudo_header, packet->payload, packet->payload_length));
}

void udp_write_header(const struct ip_packet *packet, uint16_t source, uint16_t destination)
{
    put16(packet->payload, source);
    put16(packet->payload + UDP_AT_DESTINATION, destination);
    put16(packet->payload + UDP_AT_LENGTH, (uint16_t)packet->payload_length);
    put16(packet->payload + UDP_AT_CHECKSUM, 0);
    uint16_t checksum = udp_checksum(packet);
    put16(packet->payload + UDP_AT_CHECKSUM, checksum ? checksum : UINT16_MAX);
}

bool ip_is_routing(const uint8_t *bytes, size_t length)
{
    if (length < IP_HEADER || !is_bare_ip(bytes))
        return false;
    size_t header = header_length(bytes);
    return bytes[IP_AT_PROTOCOL] == IP_PROTOCOL_OSPF ||
           (bytes[IP_AT_PROTOCOL] == IPPROTO_UDP && length >= header + UDP_HEADER &&
            (get16(bytes + header) == RIP_PORT || get16(bytes + header + 2) == RIP_PORT));
}

void ip_link_send(struct neighbor *neighbor, const uint8_t *bytes, size_t length)
{
    if (!neighbor_is_up(neighbor))
        return;
    if (ip_is_routing(bytes, length))
        emulation_send_routing(neighbor, bytes, length);
    else
        emulation_send_data(neighbor, &(struct packet){.bytes = (uint8_t *)bytes, .length = length},
                            LANE_COMMON);
}

void ip_link_receive(struct neighbor *from, uint8_t *bytes, size_t length)
{
    bool is_routing = ip_is_routing(bytes, length);

    if (!is_routing)
        emulation_count_arrival(from, length);
    if (from->config.status != LINK_UP || !neighbor_is_up(from))
        return;
    EACH_WITH (ip_packet, feature, from->router)
        if (feature->hooks->ip_packet(feature->state, from, bytes, length))
            return;
    /* A neighbour that has changed its protocol may be heard before its hello. */
    if (is_routing && !settings_speak_ip(&from->router->config.settings))
        from->router->counters.unknown_messages++;
    else
        report_malformed(from, "IP packet");
}
