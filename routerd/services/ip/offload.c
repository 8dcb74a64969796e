#include "routerd/services/ip/offload.h"

#include <netinet/in.h>

enum {
    TCP_AT_SEQUENCE = 4,
    TCP_AT_ACKNOWLEDGED = 8,
    TCP_AT_OFFSET = 12,
    TCP_AT_FLAGS = 13,
    TCP_AT_WINDOW = 14,
    TCP_AT_CHECKSUM = 16,
    TCP_AT_URGENT = 18,
    TCP_HEADER = 20,

    TCP_FIN = 0x01,
    TCP_PUSH = 0x08,
    TCP_ACK = 0x10,
    TCP_WINDOW_REDUCED = 0x80,
};

/* The length of the IP and TCP headers; 0 unless it is a TCP segment with data. */
static size_t tcp_data_at(const struct inner_packet *packet)
{
    if (packet->protocol != IPPROTO_TCP || packet->is_fragment ||
        packet->transport_at + TCP_HEADER > packet->length)
        return 0;
    size_t size = (size_t)(packet->bytes[packet->transport_at + TCP_AT_OFFSET] >> 4) * 4;
    size_t data_at = packet->transport_at + size;
    return size >= TCP_HEADER && data_at < packet->length ? data_at : 0;
}

/* The field holds the sum of the pseudo-header. UDP takes 0 for no checksum, hence 0xffff. */
static bool complete_checksum(const struct virtio_net_hdr *work, uint8_t *bytes, size_t length)
{
    size_t start = work->csum_start;

    if (start + work->csum_offset + 2 > length)
        return false;
    uint16_t sum = checksum_finish(checksum_add(0, bytes + start, length - start));
    put16(bytes + start + work->csum_offset, sum ? sum : 0xffff);
    return true;
}

bool splitter_begin(struct splitter *splitter, const struct virtio_net_hdr *work, uint8_t *bytes,
                    size_t length)
{
    bool lacks_checksum = work->flags & VIRTIO_NET_HDR_F_NEEDS_CSUM;

    *splitter = (struct splitter){.each = length};
    if (!inner_packet_parse(bytes, length, &splitter->packet))
        return false;
    if (work->gso_type == VIRTIO_NET_HDR_GSO_NONE)
        return !lacks_checksum || (work->csum_start >= splitter->packet.transport_at &&
                                   complete_checksum(work, bytes, length));
    splitter->header_length = splitter->next_at = tcp_data_at(&splitter->packet);
    splitter->each = work->gso_size;
    return lacks_checksum && splitter->header_length && splitter->each &&
           length - splitter->packet.transport_at <= OFFLOAD_MAX;
}

size_t splitter_next_length(const struct splitter *splitter)
{
    size_t left = splitter->packet.length - splitter->next_at;

    return left ? splitter->header_length + (left < splitter->each ? left : splitter->each) : 0;
}

static void write_headers(const struct splitter *splitter, uint8_t *space, size_t length)
{
    const struct inner_packet *whole = &splitter->packet;
    uint8_t *tcp = space + whole->transport_at;
    size_t data_before = splitter->next_at - splitter->header_length;

    memcpy(space, whole->bytes, splitter->header_length);
    if (whole->version == 4)
        put16(space + IP_AT_ID, (uint16_t)(get16(space + IP_AT_ID) + splitter->count));
    ip_header_finish(space, length);
    put32(tcp + TCP_AT_SEQUENCE, get32(tcp + TCP_AT_SEQUENCE) + (uint32_t)data_before);
    if (data_before)
        tcp[TCP_AT_FLAGS] &= (uint8_t)~TCP_WINDOW_REDUCED;
    if (data_before + length < whole->length)
        tcp[TCP_AT_FLAGS] &= (uint8_t) ~(TCP_FIN | TCP_PUSH);
    /* The field holds the sum of a pseudo-header with the whole packet's length. */
    uint32_t less_length = 0xffff - (uint32_t)(whole->length - length);
    put16(tcp + TCP_AT_CHECKSUM,
          checksum_finish(checksum_add(less_length, tcp, length - whole->transport_at)));
}

void splitter_take(struct splitter *splitter, uint8_t *space)
{
    size_t length = splitter_next_length(splitter);
    size_t data = length - splitter->header_length;

    if (space)
        memcpy(space + splitter->header_length, splitter->packet.bytes + splitter->next_at, data);
    if (space && splitter->header_length)
        write_headers(splitter, space, length);
    splitter->next_at += data;
    splitter->count++;
}

/* The kernel will trust the joined packet, so one that it would refuse must go alone. */
static bool is_sound(const struct inner_packet *packet)
{
    const uint8_t *bytes = packet->bytes;
    size_t at = packet->transport_at;
    bool header_is_sound =
        packet->version == 4
            ? at == IP_HEADER && get16(bytes + IP_AT_LENGTH) == packet->length &&
                  checksum_finish(checksum_add(0, bytes, at)) == 0
            : at == IPV6_HEADER && get16(bytes + IPV6_AT_LENGTH) == packet->length - at;

    return header_is_sound && checksum_finish(checksum_add(ip_pseudo_sum(packet, packet->length),
                                                           bytes + at, packet->length - at)) == 0;
}

static bool same_between(const uint8_t *a, const uint8_t *b, size_t from, size_t to)
{
    return memcmp(a + from, b + from, to - from) == 0;
}

/* In all but lengths, checksums, the ID, the sequence number and the flags. */
static bool headers_agree(const struct joiner *joiner, const uint8_t *next)
{
    const uint8_t *held = joiner->bytes;
    size_t tcp = joiner->held.transport_at;
    bool ip_agrees = joiner->held.version == 4
                         ? same_between(held, next, 0, IP_AT_LENGTH) &&
                               same_between(held, next, IP_AT_FRAGMENT, IP_AT_CHECKSUM) &&
                               same_between(held, next, IP_AT_SOURCE, tcp + TCP_AT_SEQUENCE)
                         : same_between(held, next, 0, IPV6_AT_LENGTH) &&
                               same_between(held, next, IPV6_AT_NEXT_HEADER, tcp + TCP_AT_SEQUENCE);

    return ip_agrees && same_between(held, next, tcp + TCP_AT_ACKNOWLEDGED, tcp + TCP_AT_FLAGS) &&
           same_between(held, next, tcp + TCP_AT_WINDOW, tcp + TCP_AT_CHECKSUM) &&
           same_between(held, next, tcp + TCP_AT_URGENT, joiner->header_length);
}

static bool continues(const struct joiner *joiner, const struct inner_packet *next, size_t data_at)
{
    size_t data = next->length - data_at;
    size_t sequence_at = joiner->held.transport_at + TCP_AT_SEQUENCE;

    return joiner->count && data_at == joiner->header_length && data <= joiner->each &&
           joiner->held.length + data <= OFFLOAD_MAX && headers_agree(joiner, next->bytes) &&
           get32(next->bytes + sequence_at) - get32(joiner->bytes + sequence_at) ==
               joiner->held.length - data_at;
}

static void hold(struct joiner *joiner, const struct inner_packet *first, size_t data_at)
{
    memcpy(joiner->bytes, first->bytes, data_at);
    joiner->held = *first;
    joiner->held.bytes = joiner->bytes;
    joiner->held.length = joiner->header_length = data_at;
    joiner->each = first->length - data_at;
}

void joiner_add(struct joiner *joiner, const uint8_t *bytes, size_t length)
{
    struct inner_packet packet;
    size_t data_at = inner_packet_parse(bytes, length, &packet) ? tcp_data_at(&packet) : 0;
    uint8_t flags = data_at ? bytes[packet.transport_at + TCP_AT_FLAGS] : 0;

    if ((flags & ~TCP_PUSH) != TCP_ACK || length > OFFLOAD_MAX || !is_sound(&packet)) {
        joiner_flush(joiner);
        joiner->write(joiner->owner, &(struct virtio_net_hdr){0}, bytes, length, 1);
        return;
    }
    if (!continues(joiner, &packet, data_at)) {
        joiner_flush(joiner);
        hold(joiner, &packet, data_at);
    }
    memcpy(joiner->bytes + joiner->held.length, bytes + data_at, length - data_at);
    joiner->held.length += length - data_at;
    joiner->bytes[packet.transport_at + TCP_AT_FLAGS] = flags;
    joiner->count++;
    if (flags & TCP_PUSH || length - data_at < joiner->each)
        joiner_flush(joiner);
}

void joiner_flush(struct joiner *joiner)
{
    const struct inner_packet *held = &joiner->held;
    struct virtio_net_hdr work = {0};
    size_t count = joiner->count;

    if (count > 1) {
        work = (struct virtio_net_hdr){.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
                                       .gso_type = held->version == 4 ? VIRTIO_NET_HDR_GSO_TCPV4
                                                                      : VIRTIO_NET_HDR_GSO_TCPV6,
                                       .hdr_len = (uint16_t)joiner->header_length,
                                       .gso_size = (uint16_t)joiner->each,
                                       .csum_start = (uint16_t)held->transport_at,
                                       .csum_offset = TCP_AT_CHECKSUM};
        ip_header_finish(joiner->bytes, held->length);
        put16(joiner->bytes + held->transport_at + TCP_AT_CHECKSUM,
              (uint16_t)~checksum_finish(ip_pseudo_sum(held, held->length)));
    }
    joiner->count = 0;
    if (count)
        joiner->write(joiner->owner, &work, joiner->bytes, held->length, count);
}
