/* The rules of RFC 2328 that only a foreign or faulty router, or a late packet, brings out. */
#include "common/base/checksum.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/routing/ospf/ospf.h"
#include "tests/unit/line.h"

#define STRANGER IP(10, 9, 9, 9)
#define LAN IP(100, 99, 0, 0)

struct test_lsa {
    uint8_t bytes[96];
};

static struct test_lsa make_lsa(struct lsa_key key, int32_t sequence, const uint32_t *words,
                                size_t count)
{
    struct test_lsa lsa = {{[LSA_AT_OPTIONS] = OSPF_OPTION_E, (uint8_t)key.type}};

    put32(lsa.bytes + LSA_AT_ID, key.id);
    put32(lsa.bytes + LSA_AT_ORIGIN, key.origin);
    put32(lsa.bytes + LSA_AT_SEQUENCE, (uint32_t)sequence);
    put16(lsa.bytes + LSA_AT_LENGTH, (uint16_t)(LSA_HEADER + 4 * count));
    for (size_t i = 0; i < count; i++)
        put32(lsa.bytes + LSA_HEADER + 4 * i, words[i]);
    ospf_lsa_set_checksum(lsa.bytes);
    return lsa;
}

static struct test_lsa external(uint32_t origin, int32_t sequence, uint32_t metric,
                                uint32_t forwarding)
{
    return make_lsa((struct lsa_key){LSA_EXTERNAL, OUTSIDE, origin}, sequence,
                    (uint32_t[]){netmask_of(24), metric, forwarding, 0}, 4);
}

static void flood_from(const struct node *from, struct test_lsa lsa)
{
    uint8_t bytes[IP_HEADER + OSPF_HEADER + UPDATE_FIXED + sizeof lsa] = {
        [IP_HEADER] = OSPF_VERSION, OSPF_UPDATE};
    uint8_t *header = bytes + IP_HEADER;
    size_t length = OSPF_HEADER + UPDATE_FIXED + ospf_lsa_length(lsa.bytes);

    put16(header + OSPF_AT_LENGTH, (uint16_t)length);
    put32(header + OSPF_AT_ROUTER, node_ip(from));
    put32(header + OSPF_HEADER, 1);
    memcpy(header + OSPF_HEADER + UPDATE_FIXED, lsa.bytes, sizeof lsa);
    put16(header + OSPF_AT_CHECKSUM, checksum_finish(checksum_add(0, header, length)));
    deliver(from, (struct ip_packet){.destination = ALL_SPF_ROUTERS,
                                     .protocol = IP_PROTOCOL_OSPF,
                                     .payload = header,
                                     .payload_length = length});
}

static const struct held_lsa *held_by(const struct node *node, struct lsa_key key)
{
    const struct ospf *ospf = feature_state(node->router, FEATURE_ROUTING);

    return database_get(&ospf->database, database_find(&ospf->database, key));
}

static int32_t sequence_at(const struct node *node, struct lsa_key key)
{
    ck_assert(held_by(node, key));
    return ospf_lsa_instance(held_by(node, key)->bytes).sequence;
}

static struct lsa_key router_key(const struct node *node)
{
    return (struct lsa_key){LSA_ROUTER, node_ip(node), node_ip(node)};
}

START_TEST(any_changed_byte_but_the_age_spoils_the_checksum)
{
    struct test_lsa lsa = external(STRANGER, INITIAL_SEQUENCE + _i, 20, 0);

    ck_assert(ospf_lsa_is_sound(lsa.bytes));
    ck_assert(lsa.bytes[LSA_AT_CHECKSUM] && lsa.bytes[LSA_AT_CHECKSUM + 1]);
    for (size_t at = 0; at < EXTERNAL_FIXED; at++) {
        struct test_lsa changed = lsa;
        changed.bytes[at] ^= at == LSA_AT_LENGTH ? 0 : 4;
        ck_assert_int_eq(ospf_lsa_is_sound(changed.bytes),
                         at < LSA_AT_OPTIONS || at == LSA_AT_LENGTH);
    }
}
END_TEST

START_TEST(instances_are_ordered_by_sequence_checksum_and_age)
{
    static const struct lsa_instance oldest_first[] = {
        {INITIAL_SEQUENCE, 9, 0}, {0, 1, 2000}, {0, 1, 1000},
        {0, 1, MAX_AGE},          {0, 2, 0},    {MAX_SEQUENCE, 0, 0}};

    for (size_t i = 0; i < COUNT_OF(oldest_first); i++)
        for (size_t j = 0; j < i; j++)
            ck_assert(ospf_lsa_compare(oldest_first[i], oldest_first[j]) > 0 &&
                      ospf_lsa_compare(oldest_first[j], oldest_first[i]) < 0);
    ck_assert_int_eq(
        ospf_lsa_compare((struct lsa_instance){1, 1, 0}, (struct lsa_instance){1, 1, MAX_AGE_DIFF}),
        0);
}
END_TEST

START_TEST(the_database_keeps_slots_and_a_digest_that_ignores_order)
{
    struct database up = {0}, down = {0};

    for (uint32_t i = 0; i < 500; i++) {
        struct test_lsa rising = external(i, 1, 1, 0), falling = external(499 - i, 1, 1, 0);
        database_install(&up, database_slot(&up, ospf_lsa_key(rising.bytes)), rising.bytes, 0, 0);
        database_install(&down, database_slot(&down, ospf_lsa_key(falling.bytes)), falling.bytes, 7,
                         0);
    }
    for (uint32_t i = 0; i < 500; i++)
        ck_assert_int_eq(database_find(&up, (struct lsa_key){LSA_EXTERNAL, OUTSIDE, i}), i);
    ck_assert_int_eq(database_find(&up, (struct lsa_key){LSA_SUMMARY, OUTSIDE, 1}), NO_SLOT);
    ck_assert(up.digest == down.digest);
    database_install(&up, 0, database_get(&up, 0)->bytes, MAX_AGE, 0);
    ck_assert(up.digest != down.digest);
    database_remove(&down, 499);
    ck_assert(up.digest == down.digest);
    for (uint32_t i = 0; i < 500; i += 2)
        database_remove(&up, i);
    for (uint32_t i = 0; i < 500; i++)
        ck_assert_int_eq(database_find(&up, (struct lsa_key){LSA_EXTERNAL, OUTSIDE, i}),
                         i % 2 ? i : NO_SLOT);
    ck_assert_int_lt(database_slot(&up, (struct lsa_key){LSA_SUMMARY, OUTSIDE, 1}), 500);
    database_free(&up);
    database_free(&down);
}
END_TEST

START_TEST(other_types_are_flooded_and_all_age_out)
{
    struct lsa_key key = {(uint32_t)_i, OUTSIDE, STRANGER};
    struct test_lsa lsa = make_lsa(key, 1, (uint32_t[]){netmask_of(24), 5, 0, 0}, 4);

    start_line("ospf");
    put16(lsa.bytes, MAX_AGE - 10);
    flood_from(a, lsa);
    ck_assert_int_eq(sequence_at(c, key), 1);
    expect_route(c, "192.0.2.0/24", "none");
    world_run(world, 8 * SECOND);
    ck_assert(held_by(b, key) && held_by(c, key));
    world_run(world, 4 * SECOND);
    for (const struct node *node = b; node <= c; node++) {
        const struct held_lsa *held = held_by(node, key);
        ck_assert(held && held_is_flushed(held));
    }
    world_run(world, FLUSH_LINGERS);
    ck_assert(!held_by(b, key) && !held_by(c, key));
    end_line();
}
END_TEST

START_TEST(a_bad_checksum_and_a_hasty_successor_are_dropped)
{
    struct test_lsa bad = external(STRANGER, 1, 1, 0);
    struct lsa_key key = ospf_lsa_key(bad.bytes);

    start_line("ospf");
    bad.bytes[LSA_AT_METRIC]++;
    flood_from(a, bad);
    ck_assert(!held_by(b, key) && b->router->counters.malformed == 1);
    flood_from(a, external(STRANGER, 1, 1, 0));
    world_run(world, MIN_LS_ARRIVAL - 50 * MILLISECOND);
    flood_from(a, external(STRANGER, 2, 1, 0));
    ck_assert_int_eq(sequence_at(b, key), 1);
    world_run(world, 50 * MILLISECOND);
    flood_from(a, external(STRANGER, 2, 1, 0));
    ck_assert_int_eq(sequence_at(b, key), 2);
    /* The true A lacks it, and is sent it in answer to the old one. */
    world_run(world, MIN_LS_ARRIVAL);
    flood_from(a, external(STRANGER, 1, 1, 0));
    ck_assert_int_eq(sequence_at(a, key), 2);
    end_line();
}
END_TEST

START_TEST(a_router_outnumbers_flushes_and_wraps_its_own)
{
    start_line("ospf");
    flood_from(a, make_lsa(router_key(b), 77, (uint32_t[]){0}, 1));
    flood_from(a, external(node_ip(b), 1, 1, 0));
    world_run(world, 5 * SECOND + FLUSH_LINGERS);
    NODE_FOREACH (node, world) {
        ck_assert_int_eq(sequence_at(node, router_key(b)), 78);
        ck_assert(!held_by(node, (struct lsa_key){LSA_EXTERNAL, OUTSIDE, node_ip(b)}));
    }
    flood_from(a, make_lsa(router_key(b), MAX_SEQUENCE, (uint32_t[]){0}, 1));
    world_run(world, 10 * SECOND);
    NODE_FOREACH (node, world)
        ck_assert_int_eq(sequence_at(node, router_key(b)), INITIAL_SEQUENCE);
    expect_route(a, "C", "3 via B");
    end_line();
}
END_TEST

/* Only B is told, since the true router would object. */
static void make_border(const struct node *node)
{
    flood_from(node, make_lsa(router_key(node), 5,
                              (uint32_t[]){(ROUTER_FLAG_E | ROUTER_FLAG_B) << 24 | 3, node_ip(b), 1,
                                           LINK_POINT_TO_POINT << 24 | 1, node_ip(node), UINT32_MAX,
                                           LINK_STUB << 24, LAN + 1, node_ip(node),
                                           LINK_TRANSIT << 24 | 4},
                              10));
}

START_TEST(external_routes_rank_by_type_metric_and_distance)
{
    static const uint32_t type_2 = (uint32_t)EXTERNAL_TYPE_2 << 24;
    static const struct {
        uint32_t by_a, by_c, forwarding_of_a;
        const char *route;
    } cases[] = {{5, 3, 0, "5 via C"},
                 {4, 3, 0, "5 via A C"},
                 {type_2 | 1, 900, 0, "902 via C"},
                 {type_2 | 20, type_2 | 19, 0, "2 via C"},
                 {type_2 | 20, type_2 | 20, 0, "1 via A"},
                 {LS_INFINITY, LS_INFINITY, 0, "none"},
                 {1, 900, IP(10, 0, 0, 3), "3 via C"},
                 {1, 900, STRANGER, "902 via C"}};

    start_line("ospf");
    flood_from(a, external(node_ip(a), 1, cases[_i].by_a, cases[_i].forwarding_of_a));
    flood_from(c, external(node_ip(c), 1, cases[_i].by_c, 0));
    expect_route(b, "192.0.2.0/24", "none");
    make_border(a);
    make_border(c);
    expect_route(b, "192.0.2.0/24", cases[_i].route);
    end_line();
}
END_TEST

START_TEST(a_forwarding_address_may_lie_on_a_link)
{
    start_line("ospf");
    const uint32_t addresses[] = {node_link_ip(c, b), node_link_ip(b, c), LAN + 9};
    const char *const routes[] = {"3 via C", "none", "6 via A"};
    make_border(a);
    flood_from(a, make_lsa((struct lsa_key){LSA_NETWORK, LAN + 1, node_ip(a)}, 1,
                           (uint32_t[]){netmask_of(24), node_ip(a)}, 2));
    flood_from(a, external(node_ip(a), 1, 1, addresses[_i]));
    expect_route(b, "192.0.2.0/24", routes[_i]);
    end_line();
}
END_TEST

/* Gives A the port 8 and C the port 16, so that their bits lie in different bytes. */
static void spread_ports_of_b(void)
{
    json_t *known = json_object_get(b->saved, "neighbors"), *spread = json_object();

    node_crash(b);
    for (int port = 0; port <= 16; port++) {
        const char *name = port == 8 ? "A" : port == 16 ? "C" : NULL;
        if (name)
            json_object_set(spread, name, json_object_get(known, name));
        else
            json_object_set_new(
                spread, (char[]){(char)('a' + port), 0},
                json_pack("{so}", "address", json_sprintf("127.0.0.1:%d", 100 + port)));
    }
    json_object_set_new(b->saved, "neighbors", spread);
    node_start(b);
    world_run(world, 5 * SECOND);
    ck_assert_str_eq(b->router->neighbors[16]->config.name, "C");
}

START_TEST(a_forwarding_address_on_a_link_of_a_hub_has_one_next_hop)
{
    start_line("ospf");
    spread_ports_of_b();
    make_border(a);
    flood_from(a, external(node_ip(a), 1, 1, node_link_ip(c, b)));
    expect_route(b, "192.0.2.0/24", "3 via C");
    end_line();
}
END_TEST

START_TEST(routes_lead_across_networks_and_into_other_areas)
{
    const uint32_t far_border = IP(10, 8, 8, 8);

    start_line("ospf");
    make_border(a);
    flood_from(
        a, make_lsa((struct lsa_key){LSA_ROUTER, STRANGER, STRANGER}, 1,
                    (uint32_t[]){ROUTER_FLAG_B << 24 | 2, LAN + 1, LAN + 2, LINK_TRANSIT << 24 | 50,
                                 STRANGER, UINT32_MAX, LINK_STUB << 24},
                    7));
    expect_route(b, "10.9.9.9/32", "none");
    flood_from(a, make_lsa((struct lsa_key){LSA_NETWORK, LAN + 1, node_ip(a)}, 1,
                           (uint32_t[]){netmask_of(24), node_ip(a), STRANGER}, 3));
    expect_route(b, "10.9.9.9/32", "5 via A");
    flood_from(a, make_lsa((struct lsa_key){LSA_ASBR_SUMMARY, far_border, STRANGER}, 1,
                           (uint32_t[]){0, 10}, 2));
    flood_from(a, external(far_border, 1, 20, 0));
    expect_route(b, "192.0.2.0/24", "35 via A");
    flood_from(a, make_lsa((struct lsa_key){LSA_SUMMARY, OUTSIDE + 255, STRANGER}, 1,
                           (uint32_t[]){netmask_of(24), 100}, 2));
    expect_route(b, "192.0.2.0/24", "105 via A");
    end_line();
}
END_TEST

START_TEST(nested_prefixes_each_keep_their_route)
{
    static const char *const nested[] = {
        "0.0.0.0/0",   "11.0.0.0/8",  "11.0.0.0/16",   "11.0.0.0/24",   "11.0.0.0/31",
        "11.0.0.0/32", "11.0.0.1/32", "11.0.0.255/32", "11.0.255.0/24", "11.0.0.128/25"};

    start_line("ospf");
    for (size_t withdrawn = 0; withdrawn <= COUNT_OF(nested); withdrawn++) {
        json_t *prefixes = json_array();
        for (size_t i = 0; i < COUNT_OF(nested); i++)
            if (i != withdrawn)
                json_array_append_new(prefixes, json_string(nested[i]));
        node_configure(a, json_pack("{so}", "prefixes", prefixes));
        world_run(world, 3 * SECOND);
        for (size_t i = 0; i < COUNT_OF(nested); i++)
            expect_route(c, nested[i], i == withdrawn ? "none" : "3 via B");
    }
    end_line();
}
END_TEST

static struct buffer opening_bid;
static unsigned last_id, packets_seen;

static void watch_c(const struct node *from, const struct node *to, const void *bytes,
                    size_t length)
{
    const uint8_t *header = (const uint8_t *)bytes + IP_HEADER;

    (void)to;
    if (from != c || !ip_is_routing(bytes, length))
        return;
    unsigned id = get16((const uint8_t *)bytes + IP_AT_ID);
    if (!opening_bid.length && header[1] == OSPF_DESCRIPTION)
        buffer_add(&opening_bid, bytes, length);
    ck_assert_uint_ge(id, last_id);
    last_id = id;
    packets_seen++;
}

START_TEST(jitter_and_a_shorter_delay_keep_packets_in_order)
{
    start_line("ospf");
    last_id = packets_seen = 0;
    simulation_of(world)->on_send = watch_c;
    set_from_c("jitter", "30ms");
    for (int i = 0; i < 20; i++)
        meet_again();
    set_from_c("jitter", NULL);
    simulation_of(world)->on_send = NULL; /* copies of hellos bridge a rise in delay */
    set_from_c("delay", "2s");
    world_run(world, 20 * SECOND);
    simulation_of(world)->on_send = watch_c;
    set_from_c("delay", NULL);
    world_run(world, 3 * SECOND);
    ck_assert_uint_gt(packets_seen, 100);
    buffer_free(&opening_bid);
    end_line();
}
END_TEST

START_TEST(a_slave_does_not_wait_for_ever_after_a_late_opening_bid)
{
    start_line("ospf");
    last_id = 0;
    simulation_of(world)->on_send = watch_c;
    meet_again();
    simulation_of(world)->on_send = NULL;
    path_of(b, c)->blocks++;
    node_receive(b, c, opening_bid.data, opening_bid.length);
    path_of(b, c)->blocks--;
    world_run(world, SECOND);
    expect_route(b, "C", "none");
    world_run(world, 10 * SECOND);
    expect_route(b, "C", "2 via C");
    buffer_free(&opening_bid);
    end_line();
}
END_TEST

START_TEST(a_copy_that_its_flush_has_overtaken_stays_dead)
{
    struct test_lsa live = external(STRANGER, 1, 1, 0), flush = live;
    struct lsa_key key = ospf_lsa_key(live.bytes);

    start_line("ospf");
    put16(flush.bytes, MAX_AGE);
    /* Either B has never heard of it, or the late copy is a repeat. */
    if (_i)
        flood_from(a, live);
    world_run(world, 2 * SECOND);
    flood_from(a, flush);
    world_run(world, 3 * SECOND);
    json_t *shown = node_ask(b, json_pack("{ss}", "request", "lsdb"));
    ck_assert_int_eq(json_object_size(shown), 3);
    json_decref(shown);
    flood_from(a, live);
    world_run(world, 2 * FLUSH_LINGERS);
    NODE_FOREACH (node, world)
        ck_assert(!held_by(node, key));
    end_line();
}
END_TEST

static void cut_after_first_answer(const struct node *from, const struct node *to,
                                   const void *bytes, size_t length)
{
    const uint8_t *header = (const uint8_t *)bytes + IP_HEADER;

    watch_c(from, to, bytes, length);
    if (from == c && ip_is_routing(bytes, length) && header[OSPF_AT_TYPE] == OSPF_DESCRIPTION &&
        !(header[OSPF_HEADER + DD_AT_FLAGS] & DD_INIT))
        path_of(b, c)->blocks = path_of(c, b)->blocks = 1;
}

/* The master keeps the first answer, and takes the second for a copy of it. */
START_TEST(a_slave_that_answers_one_bid_twice_still_tells_what_it_learned_between)
{
    struct test_lsa news = external(STRANGER, 1, 1, 0);

    start_line("ospf");
    last_id = 0;
    simulation_of(world)->on_send = cut_after_first_answer;
    set_from_c("state", "down");
    set_from_c("state", "up");
    while (!path_of(b, c)->blocks)
        world_run(world, MILLISECOND);
    simulation_of(world)->on_send = NULL;
    struct adjacency *with_c = b->router->neighbors[1]->routing;
    ck_assert_int_eq(with_c->state, STATE_EXCHANGE);
    adjacency_enter(with_c, STATE_EXSTART, "a late packet");
    flood_from(a, news);
    node_receive(b, c, opening_bid.data, opening_bid.length);
    path_of(b, c)->blocks = path_of(c, b)->blocks = 0;
    world_run(world, 10 * SECOND);
    expect_route(b, "C", "2 via C");
    ck_assert(held_by(c, ospf_lsa_key(news.bytes)));
    buffer_free(&opening_bid);
    end_line();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, any_changed_byte_but_the_age_spoils_the_checksum, 0, 8);
    tcase_add_test(tests, instances_are_ordered_by_sequence_checksum_and_age);
    tcase_add_test(tests, the_database_keeps_slots_and_a_digest_that_ignores_order);
    tcase_add_loop_test(tests, other_types_are_flooded_and_all_age_out, LSA_NETWORK,
                        LSA_EXTERNAL + 1);
    tcase_add_test(tests, a_bad_checksum_and_a_hasty_successor_are_dropped);
    tcase_add_test(tests, a_router_outnumbers_flushes_and_wraps_its_own);
    tcase_add_loop_test(tests, external_routes_rank_by_type_metric_and_distance, 0, 8);
    tcase_add_loop_test(tests, a_forwarding_address_may_lie_on_a_link, 0, 3);
    tcase_add_test(tests, a_forwarding_address_on_a_link_of_a_hub_has_one_next_hop);
    tcase_add_test(tests, routes_lead_across_networks_and_into_other_areas);
    tcase_add_test(tests, nested_prefixes_each_keep_their_route);
    tcase_add_test(tests, jitter_and_a_shorter_delay_keep_packets_in_order);
    tcase_add_test(tests, a_slave_does_not_wait_for_ever_after_a_late_opening_bid);
    tcase_add_loop_test(tests, a_copy_that_its_flush_has_overtaken_stays_dead, 0, 2);
    tcase_add_test(tests, a_slave_that_answers_one_bid_twice_still_tells_what_it_learned_between);
}
