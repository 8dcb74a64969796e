#include "common/base/random.h"
#include "routerd/services/ip/icmp.h"
#include "routerd/services/ip/offload.h"
#include "tests/unit/runner.h"

enum { TCP_SIZE = 32, MSS = 1000, SEGMENTS_MAX = 64, ACK = 0x10, PUSH = 0x08 };

/* The yardstick: RFC 1071's definition, a byte at a time. */
static unsigned plain_sum(unsigned sum, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        sum += i % 2 ? bytes[i] : bytes[i] * 256u;
    return sum % 0xffff;
}

static size_t header_of(const uint8_t *ip)
{
    return ip[0] >> 4 == 4 ? IP_HEADER : IPV6_HEADER;
}

static unsigned pseudo_sum(const uint8_t *ip, size_t length, unsigned protocol)
{
    size_t addresses = ip[0] >> 4 == 4 ? 8 : 32;

    return plain_sum(protocol + (unsigned)(length - header_of(ip)), ip + header_of(ip) - addresses,
                     addresses);
}

/* As the kernel hands it over: with the sum of the pseudo-header for a checksum. */
static size_t make_stream(int version, size_t data, uint8_t *ip)
{
    struct random random = {data};
    size_t length = (version == 4 ? IP_HEADER : IPV6_HEADER) + TCP_SIZE + data;

    for (size_t i = 0; i < length; i++)
        ip[i] = (uint8_t)random_below(&random, 200);
    ip[0] = version == 4 ? 0x45 : 0x60;
    ip[version == 4 ? IP_AT_PROTOCOL : IPV6_AT_NEXT_HEADER] = IPPROTO_TCP;
    if (version == 4)
        put16(ip + IP_AT_FRAGMENT, 0x4000);
    ip_header_finish(ip, length);
    uint8_t *tcp = ip + header_of(ip);
    put32(tcp + 4, UINT32_MAX - 2500);
    tcp[12] = TCP_SIZE / 4 << 4;
    tcp[13] = ACK | PUSH;
    put16(tcp + 16, (uint16_t)pseudo_sum(ip, length, IPPROTO_TCP));
    return length;
}

static struct {
    uint8_t whole[OFFLOAD_MAX];
    size_t whole_length;
    uint8_t segments[SEGMENTS_MAX][MSS + 100];
    size_t lengths[SEGMENTS_MAX];
    size_t count;
    size_t written[SEGMENTS_MAX]; /* how many segments each write stood for */
    size_t writes;
    struct joiner joiner;
} bench;

static void note_write(void *owner, const struct virtio_net_hdr *work, const uint8_t *bytes,
                       size_t length, size_t count)
{
    (void)owner, (void)bytes, (void)length;
    ck_assert_uint_eq(work->gso_size, count > 1 ? MSS : 0);
    bench.written[bench.writes++] = count;
}

static void split(int version, size_t data)
{
    struct virtio_net_hdr work = {.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
                                  .gso_type = VIRTIO_NET_HDR_GSO_TCPV4,
                                  .gso_size = MSS};
    struct splitter splitter;

    memset(&bench, 0, sizeof bench);
    bench.joiner.write = note_write;
    bench.whole_length = make_stream(version, data, bench.whole);
    ck_assert(splitter_begin(&splitter, &work, bench.whole, bench.whole_length));
    while ((bench.lengths[bench.count] = splitter_next_length(&splitter)))
        splitter_take(&splitter, bench.segments[bench.count++]);
}

static void join(size_t segment)
{
    joiner_add(&bench.joiner, bench.segments[segment], bench.lengths[segment]);
}

START_TEST(the_checksum_is_that_of_the_definition)
{
    uint8_t bytes[200];

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = _i ? (uint8_t)random_mix(i) : 0xff;
    for (size_t length = 0; length < sizeof bytes; length++)
        ck_assert_uint_eq((uint16_t)~checksum_finish(checksum_add(7, bytes + 1, length)) % 0xffff,
                          plain_sum(7, bytes + 1, length));
}
END_TEST

START_TEST(segments_are_sound_and_join_to_what_was_cut)
{
    int version = _i % 2 ? 4 : 6;
    size_t data = (const size_t[]){MSS + 1, 5 * (size_t)MSS, 60123}[_i / 2];

    split(version, data);
    ck_assert_uint_eq(bench.count, (data + MSS - 1) / MSS);
    for (size_t i = 0; i < bench.count; i++) {
        const uint8_t *ip = bench.segments[i], *tcp = ip + header_of(ip);
        size_t length = bench.lengths[i];
        ck_assert(version == 6 || plain_sum(0, ip, IP_HEADER) == 0);
        ck_assert_uint_eq(
            plain_sum(pseudo_sum(ip, length, IPPROTO_TCP), tcp, length - header_of(ip)), 0);
        ck_assert_uint_eq(get32(tcp + 4), (uint32_t)(UINT32_MAX - 2500 + i * MSS));
        ck_assert_uint_eq(tcp[13], i + 1 < bench.count ? ACK : ACK | PUSH);
        join(i);
    }
    ck_assert_uint_eq(bench.writes, 1);
    ck_assert_uint_eq(bench.joiner.held.length, bench.whole_length);
    ck_assert_mem_eq(bench.joiner.bytes, bench.whole, bench.whole_length);
}
END_TEST

START_TEST(a_gap_or_any_changed_byte_ends_a_run)
{
    split(_i, 6 * (size_t)MSS);
    join(0), join(1), join(3), join(4), join(5);
    ck_assert_mem_eq(bench.written, ((size_t[]){2, 3, 0}), 3 * sizeof(size_t));
    for (size_t at = 0; at < bench.lengths[2]; at++) {
        bench.writes = 0;
        bench.segments[2][at] ^= 1;
        join(0), join(1), join(2), join(3);
        joiner_flush(&bench.joiner);
        bench.segments[2][at] ^= 1;
        ck_assert_mem_eq(bench.written, ((size_t[]){2, 1, 1}), 3 * sizeof(size_t));
    }
}
END_TEST

START_TEST(the_ttl_falls_to_one_and_the_checksum_follows)
{
    uint8_t ip[200];
    size_t length = make_stream(4, 1, ip);

    for (unsigned id = 0; id <= UINT16_MAX; id += 251) {
        unsigned hops = 0;
        put16(ip + IP_AT_ID, (uint16_t)id);
        ip[IP_AT_TTL] = 255;
        ip_header_finish(ip, length);
        while (ttl_lower(ip, length) && plain_sum(0, ip, IP_HEADER) == 0)
            hops++;
        ck_assert_uint_eq(hops, 254);
    }
}
END_TEST

START_TEST(no_error_answers_an_error_or_a_multicast)
{
    uint8_t ip[2000], error[ICMP_ERROR_MAX], second[ICMP_ERROR_MAX];
    struct prefix from = ip_from_number(0x0a000002);
    struct inner_packet packet, answer;

    ck_assert(inner_packet_parse(ip, make_stream(_i, MSS, ip), &packet));
    size_t length = icmp_write_error(&packet, ICMP_EXPIRED, &from, 9, error);
    ck_assert_uint_eq(length, ICMP_ERROR_MAX);
    ck_assert_uint_eq(plain_sum(_i == 6 ? pseudo_sum(error, length, IPPROTO_ICMPV6) : 0,
                                error + header_of(ip), length - header_of(ip)),
                      0);
    ck_assert(inner_packet_parse(error, length, &answer));
    ck_assert_uint_eq(icmp_write_error(&answer, ICMP_EXPIRED, &from, 9, second), 0);
    ip[header_of(ip) - ip_size(_i)] = _i == 4 ? 224 : 255;
    ck_assert_uint_eq(icmp_write_error(&packet, ICMP_NO_NETWORK, &from, 9, second), 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_checksum_is_that_of_the_definition, 0, 2);
    tcase_add_loop_test(tests, segments_are_sound_and_join_to_what_was_cut, 0, 6);
    tcase_add_test(tests, the_ttl_falls_to_one_and_the_checksum_follows);
    for (int version = 4; version <= 6; version += 2) {
        tcase_add_loop_test(tests, a_gap_or_any_changed_byte_ends_a_run, version, version + 1);
        tcase_add_loop_test(tests, no_error_answers_an_error_or_a_multicast, version, version + 1);
    }
}
