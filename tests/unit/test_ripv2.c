/* The rules of RFC 2453 that only a foreign or faulty router brings out. */
#include "routerd/routing/ip_message.h"
#include "routerd/routing/ripv2/wire.h"
#include "tests/unit/line.h"

static void tell_rip(enum rip_command command, uint16_t port, uint32_t address, uint32_t metric)
{
    uint8_t bytes[IP_HEADER + UDP_HEADER + RIP_HEADER + RIP_ENTRY] = {
        [IP_HEADER + UDP_HEADER] = command, RIP_VERSION};
    uint8_t *entry = bytes + sizeof bytes - RIP_ENTRY;
    struct ip_packet packet = {.source = node_link_ip(a, b),
                               .destination = RIP_GROUP,
                               .protocol = IPPROTO_UDP,
                               .payload = bytes + IP_HEADER,
                               .payload_length = sizeof bytes - IP_HEADER};

    put16(entry, address ? RIP_FAMILY_IP : 0);
    put16(entry + RIP_AT_TAG, 42);
    put32(entry + RIP_AT_ADDRESS, address);
    put32(entry + RIP_AT_MASK, netmask_of(24));
    put32(entry + RIP_AT_METRIC, metric);
    udp_write_header(&packet, port, RIP_PORT);
    deliver(a, packet);
}

/* What B has last told each router about OUTSIDE. */
static struct {
    usec_t at;
    uint32_t metric;
    uint16_t tag, port;
} told[NODES_MAX];

static void overhear(const struct node *from, const struct node *to, const void *bytes,
                     size_t length)
{
    const uint8_t *packet = bytes;

    if (from != b || !ip_is_routing(packet, length))
        return;
    for (size_t at = IP_HEADER + UDP_HEADER + RIP_HEADER; at < length; at += RIP_ENTRY) {
        if (get32(packet + at + RIP_AT_ADDRESS) != OUTSIDE)
            continue;
        told[to->index].at = world->now;
        told[to->index].metric = get32(packet + at + RIP_AT_METRIC);
        told[to->index].tag = get16(packet + at + RIP_AT_TAG);
        told[to->index].port = get16(packet + IP_HEADER + UDP_AT_DESTINATION);
    }
}

START_TEST(a_rip_route_is_poisoned_times_out_and_is_collected)
{
    start_line("ripv2");
    simulation_of(world)->on_send = overhear;
    tell_rip(RIP_RESPONSE, RIP_PORT, OUTSIDE, 3);
    usec_t heard = world->now;
    expect_route(c, "192.0.2.0/24", "4 via B");
    world_run(world, 29 * SECOND);
    ck_assert(told[a->index].metric == RIP_INFINITY && told[c->index].metric == 4 &&
              told[c->index].tag == 42);
    expect_route(b, "192.0.2.0/24", "3 via A");
    world_run(world, 2 * SECOND);
    expect_route(c, "192.0.2.0/24", "none");
    world_run(world, 60 * SECOND);
    ck_assert_int_eq(told[c->index].metric, RIP_INFINITY);
    ck_assert(told[c->index].at > heard + 43 * SECOND && told[c->index].at < heard + 50 * SECOND);
    end_line();
}
END_TEST

START_TEST(rip_ignores_bad_entries_and_answers_a_question)
{
    start_line("ripv2");
    simulation_of(world)->on_send = overhear;
    tell_rip(RIP_RESPONSE, RIP_PORT, OUTSIDE, 0);
    tell_rip(RIP_RESPONSE, RIP_PORT, OUTSIDE, 15);
    tell_rip(RIP_RESPONSE, 4000, OUTSIDE, 1);
    tell_rip(RIP_RESPONSE, RIP_PORT, IP(127, 0, 0, 0), 1);
    expect_route(b, "192.0.2.0/24", "none");
    expect_route(b, "127.0.0.0/24", "none");
    tell_rip(RIP_RESPONSE, RIP_PORT, OUTSIDE, 14);
    expect_route(b, "192.0.2.0/24", "14 via A");
    tell_rip(RIP_REQUEST, 4000, OUTSIDE, RIP_INFINITY);
    ck_assert(told[a->index].metric == 15 && told[a->index].port == 4000);
    tell_rip(RIP_REQUEST, 4001, 0, RIP_INFINITY);
    ck_assert(told[a->index].metric == RIP_INFINITY && told[a->index].port == 4001);
    end_line();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_rip_route_is_poisoned_times_out_and_is_collected);
    tcase_add_test(tests, rip_ignores_bad_entries_and_answers_a_question);
}
