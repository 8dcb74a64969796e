/* Reservations, reliable circuits and their labels. */
#include "tests/unit/flows.h"

START_TEST(a_reservation_holds_against_datagrams_and_no_more_gets_in)
{
    start_line("{'rate':'10Mbit'}");
    open_circuit("{'rate':4000000}");
    start_flow(1, "{'size':1000,'rate':30000000,'duration_us':5000000}");
    start_flow(2, _i ? "{'size':1000,'circuit':'A:1','rate':8000000,'duration_us':5000000}"
                     : "{'size':1000,'circuit':'A:1','duration_us':5000000}");
    world_run(world, 20 * SECOND);
    struct result datagrams = collect(1);
    struct result reserved = collect(2);

    assert_near(datagrams.rate, 6e6, 0.03);
    assert_near(reserved.rate, 4e6, 0.03);
    ck_assert_int_eq(reserved.sent - reserved.received, total("dropped_over_rate"));
    ck_assert_int_eq(reserved.sent > reserved.received, _i);
    ck_assert_int_eq(reserved.reordered, 0);
    end_line();
}

START_TEST(a_reliable_circuit_loses_nothing)
{
    static const char *const links[] = {"{'loss':'25%','delay':'5ms','jitter':'4ms'}",
                                        "{'rate':'1Mbit','queue':1}",
                                        "{'rate':'500kbit','loss':'10%','delay':'50ms'}"};

    start_line(links[_i]);
    open_circuit("{'reliable':true}");
    start_flow(2, "{'size':500,'rate':2000000,'duration_us':2000000}");
    struct result flow = run_flow("{'size':200,'circuit':'A:1','count':3000}");
    ck_assert_int_eq(flow.received, 3000);
    ck_assert_int_eq(flow.reordered + flow.duplicates, 0);
    end_line();
}

START_TEST(a_reliable_circuit_repeats_nothing_that_is_only_slow)
{
    start_line("{'rate':'100kbit','delay':'30ms'}");
    open_circuit("{'reliable':true}");
    struct result flow = run_flow("{'size':1000,'circuit':'A:1','count':500}");

    ck_assert_int_eq(flow.received, 500);
    assert_near(flow.rate, 1e5, 0.01);
    ck_assert_int_eq(total("circuit_retransmissions"), 0);
    end_line();
}

START_TEST(a_reliable_circuit_repeats_nothing_that_jitter_has_only_delayed)
{
    start_line("{'rate':'10Mbit','delay':'20ms','jitter':'2ms'}");
    if (_i)
        node_configure(node("C"), parsed("{'neighbors':{'B':{'delay':'80ms','jitter':'30ms'}}}"));
    open_circuit("{'reliable':true}");
    struct result flow = run_flow("{'size':1000,'circuit':'A:1','count':2000}");

    ck_assert_int_eq(flow.received, 2000);
    ck_assert_int_eq(total("circuit_retransmissions"), 0);
    if (!_i)
        assert_near(flow.rate, 1e7, 0.02);
    end_line();
}

static struct {
    uint8_t bytes[PACKET_MAX];
    size_t length;
} delayed;

static void keep_first_reliable(const struct node *from, const struct node *to, const void *bytes,
                                size_t length)
{
    if (!delayed.length && from == node("C") && to == node("D") &&
        *(const uint8_t *)bytes == KIND_RELIABLE)
        memcpy(delayed.bytes, bytes, delayed.length = length);
}

START_TEST(a_packet_from_before_a_restart_takes_no_place_in_a_reliable_circuit)
{
    start_line("{}");
    delayed.length = 0;
    simulation_of(world)->on_send = keep_first_reliable;
    open_circuit("{'reliable':true}");
    run_flow("{'circuit':'A:1','count':1}");
    ck_assert_uint_gt(delayed.length, 0);
    node_crash(node("D"));
    node_start(node("D"));
    world_run(world, 10 * SECOND);
    open_circuit("{'reliable':true}");
    node_receive(node("D"), node("C"), delayed.bytes, delayed.length);
    start_flow(2, "{'circuit':'A:2','count':20}");
    world_run(world, 10 * SECOND);
    ck_assert_int_eq(collect(2).received, 20);
    world_destroy(world);
}

static json_int_t label_at_d(void)
{
    json_t *circuits = node_ask(node("D"), parsed("{'request':'circuits'}"));
    json_int_t label = number(json_array_get(circuits, 0), "in_label");

    json_decref(circuits);
    return label;
}

START_TEST(between_machines_a_label_rests_before_it_is_used_again)
{
    start_line("{}");
    open_circuit("{}");
    json_decref(node_ask(node("A"), parsed("{'request':'circuit_close','id':'A:1'}")));
    world_run(world, _i ? 31 * SECOND : SECOND);

    node("D")->router->host.carrier_domain++;
    open_circuit("{}");
    ck_assert_int_eq(label_at_d(), _i ? 1 : 2);
    world_destroy(world);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_reservation_holds_against_datagrams_and_no_more_gets_in, 0, 2);
    tcase_add_loop_test(tests, a_reliable_circuit_loses_nothing, 0, 3);
    tcase_add_test(tests, a_reliable_circuit_repeats_nothing_that_is_only_slow);
    tcase_add_loop_test(tests, a_reliable_circuit_repeats_nothing_that_jitter_has_only_delayed, 0,
                        2);
    tcase_add_test(tests, a_packet_from_before_a_restart_takes_no_place_in_a_reliable_circuit);
    tcase_add_loop_test(tests, between_machines_a_label_rests_before_it_is_used_again, 0, 2);
}
