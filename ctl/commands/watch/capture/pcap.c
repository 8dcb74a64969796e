#include "ctl/commands/watch/capture/pcap.h"

#include "common/base/checksum.h"
#include "common/network/ip_routing.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>

#define PCAP_MAGIC 0xa1b2c3d4u /* in the writer's byte order; times are in microseconds */

enum { LINKTYPE_RAW = 101, SNAP_LENGTH = 262144 };

void pcap_add_header(struct buffer *out)
{
    const struct {
        uint32_t magic;
        uint16_t major, minor;
        uint32_t reserved[2];
        uint32_t snap_length, link_type;
    } header = {PCAP_MAGIC, 2, 4, {0}, SNAP_LENGTH, LINKTYPE_RAW};

    buffer_add(out, &header, sizeof header);
}

/* This and the next return the sum of the two addresses, which UDP's checksum covers. */
static uint32_t add_ipv4(struct buffer *out, const struct frame *frame, size_t payload)
{
    struct iphdr header = {.version = 4,
                           .ihl = sizeof header / 4,
                           .tot_len = htons((uint16_t)(sizeof header + payload)),
                           .ttl = IPDEFTTL,
                           .protocol = IPPROTO_UDP,
                           .saddr = frame->from.v4.sin_addr.s_addr,
                           .daddr = frame->to.v4.sin_addr.s_addr};

    buffer_add(out, &header, sizeof header);
    uint8_t *added = (uint8_t *)out->data + out->length - sizeof header;
    header.check = htons(checksum_finish(checksum_add(0, added, sizeof header)));
    memcpy(added, &header, sizeof header);
    return checksum_add(0, out->data + out->length - 2 * sizeof header.saddr,
                        2 * sizeof header.saddr);
}

static uint32_t add_ipv6(struct buffer *out, const struct frame *frame, size_t payload)
{
    struct ip6_hdr header = {.ip6_src = frame->from.v6.sin6_addr,
                             .ip6_dst = frame->to.v6.sin6_addr};

    header.ip6_flow = htonl(6u << 28);
    header.ip6_plen = htons((uint16_t)payload);
    header.ip6_nxt = IPPROTO_UDP;
    header.ip6_hlim = IPDEFTTL;
    buffer_add(out, &header, sizeof header);
    return checksum_add(0, out->data + out->length - 2 * sizeof header.ip6_src,
                        2 * sizeof header.ip6_src);
}

static void add_record(struct buffer *out, const struct frame *frame, uint32_t length)
{
    const uint32_t record[] = {(uint32_t)(frame->time / SECOND), (uint32_t)(frame->time % SECOND),
                               length, length};

    buffer_add(out, record, sizeof record);
}

static void add_in_udp(struct buffer *out, const struct frame *frame)
{
    bool v6 = frame->from.any.sa_family == AF_INET6;
    uint32_t udp_length = (uint32_t)(sizeof(struct udphdr) + frame->length);
    uint32_t length = udp_length + (uint32_t)(v6 ? sizeof(struct ip6_hdr) : sizeof(struct iphdr));
    struct udphdr udp = {.source = htons(address_port(&frame->from)),
                         .dest = htons(address_port(&frame->to)),
                         .len = htons((uint16_t)udp_length)};

    add_record(out, frame, length);
    uint32_t sum = (v6 ? add_ipv6 : add_ipv4)(out, frame, udp_length) + IPPROTO_UDP + udp_length;
    sum = checksum_add(checksum_add(sum, &udp, sizeof udp), frame->bytes, frame->length);
    uint16_t check = checksum_finish(sum);
    udp.check = htons(check ? check : UINT16_MAX); /* 0 would mean "none" */
    buffer_add(out, &udp, sizeof udp);
    buffer_add(out, frame->bytes, frame->length);
}

void pcap_add_frame(struct buffer *out, const struct frame *frame)
{
    /* A bare IP packet stands as it is, so that any Wireshark can read it. */
    if (frame->length && is_bare_ip(frame->bytes)) {
        add_record(out, frame, (uint32_t)frame->length);
        buffer_add(out, frame->bytes, frame->length);
    } else {
        add_in_udp(out, frame);
    }
}
