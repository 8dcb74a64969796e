/* Which of a daemon's OSPF packets keep a lab from counting as settled. */
#include "common/base/json.h"
#include "routerd/routing/guest/silence.h"
#include "routerd/routing/ip_message.h"
#include "routerd/routing/ospf/wire.h"
#include "routerd/routing/ripv2/wire.h"
#include "tests/sim/world.h"
#include "tests/unit/runner.h"

static struct world *world;
static struct silence silence;

static void start_listening(void)
{
    json_t *settings = json_object();

    world = world_create_line(settings, COST_UNIT);
    json_decref(settings);
    node_start(&world->nodes[1]);
    silence = (struct silence){.router = world->nodes[1].router};
}

static void stop_listening(void)
{
    silence_free(&silence);
    world_destroy(world);
}

/* Of a packet about one LSA, two seconds after the last. */
static bool is_news(int direction, enum ospf_type type, uint32_t sequence, uint16_t age)
{
    uint8_t space[IP_HEADER + OSPF_HEADER + UPDATE_FIXED + ROUTER_FIXED] = {0};
    bool is_update = type == OSPF_UPDATE;
    struct ip_packet packet = {.protocol = IP_PROTOCOL_OSPF,
                               .payload = space + IP_HEADER,
                               .payload_length =
                                   is_update ? sizeof space - IP_HEADER : OSPF_HEADER + LSA_HEADER};
    uint8_t *lsa = packet.payload + OSPF_HEADER + (is_update ? UPDATE_FIXED : 0);

    packet.payload[OSPF_AT_TYPE] = (uint8_t)type;
    put16(lsa, age);
    put32(lsa + LSA_AT_SEQUENCE, sequence);
    put16(lsa + LSA_AT_LENGTH, ROUTER_FIXED);
    ip_packet_write_header(&packet);
    silence.router->now += 2 * SECOND;
    silence_overhear(&silence, silence.router->neighbors[0], (enum direction)direction, space,
                     IP_HEADER + packet.payload_length);
    return silence.changed_at == silence.router->now;
}

START_TEST(an_lsa_is_news_until_it_is_acknowledged)
{
    start_listening();
    ck_assert(is_news(_i, OSPF_UPDATE, 2, 1));
    ck_assert(is_news(_i, OSPF_UPDATE, 2, 3));
    ck_assert(is_news(!_i, OSPF_ACK, 2, 3));
    for (uint16_t age = 5; age < 15; age += 2) {
        ck_assert(!is_news(_i, OSPF_UPDATE, 2, age));
        ck_assert(!is_news(!_i, OSPF_ACK, 2, age));
    }
    stop_listening();
}

START_TEST(an_acknowledgement_covers_nothing_else)
{
    start_listening();
    ck_assert(is_news(HEARD, OSPF_ACK, 2, 1));
    ck_assert(is_news(SAID, OSPF_UPDATE, 3, 1));
    ck_assert(is_news(HEARD, OSPF_ACK, 3, 1));
    ck_assert(is_news(SAID, OSPF_UPDATE, 3, MAX_AGE));
    ck_assert(is_news(HEARD, OSPF_ACK, 4, 1));
    ck_assert(is_news(HEARD, OSPF_UPDATE, 4, 1));
    /* A neighbour that has restarted needs it again. */
    ck_assert(is_news(HEARD, OSPF_ACK, 5, 1));
    ck_assert(is_news(SAID, OSPF_DESCRIPTION, 5, 1));
    ck_assert(is_news(SAID, OSPF_UPDATE, 5, 1));
    stop_listening();
}

/* The daemon sends each neighbour the first `count` of its routes, one update after the last time.
 */
static void update_with(size_t count)
{
    uint8_t space[IP_HEADER + UDP_HEADER + RIP_HEADER + 2 * RIP_ENTRY] = {
        [IP_HEADER + UDP_HEADER] = RIP_RESPONSE, RIP_VERSION};
    struct ip_packet packet = {.protocol = IPPROTO_UDP,
                               .payload = space + IP_HEADER,
                               .payload_length = UDP_HEADER + RIP_HEADER + count * RIP_ENTRY};

    for (size_t i = 0; i < count; i++) {
        uint8_t *entry = packet.payload + UDP_HEADER + RIP_HEADER + i * RIP_ENTRY;
        put16(entry, RIP_FAMILY_IP);
        put32(entry + RIP_AT_ADDRESS, (uint32_t)(11 + i) << 24);
        put32(entry + RIP_AT_MASK, netmask_of(8));
        put32(entry + RIP_AT_METRIC, 1);
    }
    udp_write_header(&packet, RIP_PORT, RIP_PORT);
    ip_packet_write_header(&packet);
    silence.router->now += silence.router->config.settings.update;
    NEIGHBOR_FOREACH (neighbor, silence.router)
        silence_overhear(&silence, neighbor, SAID, space, IP_HEADER + packet.payload_length);
}

START_TEST(a_rip_route_that_is_left_out_is_awaited_until_it_times_out)
{
    start_listening();
    node_start(&world->nodes[0]);
    world_run(world, SECOND);
    struct settings *settings = &silence.router->config.settings;
    settings->protocol = PROTOCOL_RIPV2;
    settings->update = 5 * SECOND;
    settings->expiry = 28 * SECOND;
    update_with(2);
    update_with(2);
    silence.router->now += SECOND;
    ck_assert_ptr_null(silence_busy(&silence));
    for (int round = 0; round < 5; round++) {
        update_with(1);
        ck_assert_ptr_nonnull(strstr(silence_busy(&silence), "about to time out"));
    }
    for (int round = 0; round < 2; round++) {
        update_with(1);
        ck_assert_ptr_nonnull(silence_busy(&silence));
    }
    silence.router->now += SECOND;
    ck_assert_ptr_null(silence_busy(&silence));
    stop_listening();
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_lsa_is_news_until_it_is_acknowledged, SAID, DIRECTIONS);
    tcase_add_test(tests, a_rip_route_that_is_left_out_is_awaited_until_it_times_out);
    tcase_add_test(tests, an_acknowledgement_covers_nothing_else);
}
