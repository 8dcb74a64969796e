/* What holds for OSPF and RIP alike. */
#include "routerd/link/ip_fragments.h"
#include "routerd/routing/ospf/wire.h"
#include "tests/unit/line.h"

START_TEST(fragments_join_in_any_order)
{
    struct reassembly reassembly = {0};
    static const uint16_t words[] = {0x2001, 0x0002, 0x2001, 0x2000};
    uint8_t bytes[IP_HEADER + 8];
    struct ip_packet packet;

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        put16(bytes + IP_AT_FRAGMENT, words[i]);
        memset(bytes + IP_HEADER, 'a' + (words[i] & 3), 8);
        packet = (struct ip_packet){.payload = bytes + IP_HEADER,
                                    .payload_length = words[i] == 2 ? 3 : 8};
        ck_assert_int_eq(reassembly_add(&reassembly, bytes, &packet), i == 3);
    }
    ck_assert_int_eq(packet.payload_length, 19);
    ck_assert_mem_eq(packet.payload, "aaaaaaaabbbbbbbbccc", 19);
    reassembly_free(&reassembly);
}
END_TEST

START_TEST(routes_follow_the_directory)
{
    start_line(_i ? "ripv2" : "ospf");
    node_configure(b, json_pack("{s{sn}}", "directory", "A"));
    world_run(world, SECOND);
    expect_route(b, "A", "none");
    expect_route(b, "10.0.0.1/32", "1 via A");
    node_configure(b, json_pack("{s{ss}}", "directory", "A", "10.0.0.1"));
    world_run(world, SECOND);
    expect_route(b, "A", "1 via A");
    expect_route(b, "10.0.0.1/32", "none");
    expect_route(c, "A", _i ? "2 via B" : "3 via B");
    end_line();
}
END_TEST

static struct buffer old_message;

static void keep_message_of_c(const struct node *from, const struct node *to, const void *bytes,
                              size_t length)
{
    const uint8_t *packet = bytes;

    (void)to;
    if (from == c && !old_message.length && ip_is_routing(packet, length) &&
        (packet[IP_AT_PROTOCOL] != IP_PROTOCOL_OSPF ||
         packet[IP_HEADER + OSPF_AT_TYPE] != OSPF_HELLO))
        buffer_add(&old_message, bytes, length);
}

static bool is_heard(size_t length)
{
    uint64_t before = b->router->counters.messages_received;

    node_receive(b, c, old_message.data, length);
    return b->router->counters.messages_received > before;
}

START_TEST(a_packet_of_an_earlier_adjacency_is_told_by_its_stamp)
{
    start_line(_i ? "ripv2" : "ospf");
    simulation_of(world)->on_send = keep_message_of_c;
    meet_again();
    ck_assert(is_heard(old_message.length));
    meet_again();
    ck_assert(!is_heard(old_message.length));
    /* Other routers send no stamp. */
    ck_assert(is_heard(get16((uint8_t *)old_message.data + IP_AT_LENGTH)));
    buffer_free(&old_message);
    end_line();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, fragments_join_in_any_order);
    tcase_add_loop_test(tests, routes_follow_the_directory, 0, 2);
    tcase_add_loop_test(tests, a_packet_of_an_earlier_adjacency_is_told_by_its_stamp, 0, 2);
}
