/* Emulated links, and flows that find their rate. */
#include "tests/unit/flows.h"

START_TEST(an_overloaded_link_carries_its_rate_and_queues_its_queue)
{
    start_line("{'rate':'1Mbit','delay':'20ms','queue':10}");
    world->lag = _i ? 3 * MILLISECOND : 0;
    struct result flow = run_flow("{'size':1000,'rate':3000000,'duration_us':4000000}");

    assert_near(flow.rate, 1e6, 0.002);
    ck_assert_int_eq(flow.reordered, 0);
    ck_assert_int_gt(total("dropped_queue_full"), 900);
    if (!world->lag) {
        /* 8 ms on the transmitter, behind nothing or behind ten and most of another. */
        assert_near(flow.least_latency, 28150, 0.01);
        assert_near(flow.most_latency, 108150, 0.01);
    }
    end_line();
}

START_TEST(jitter_spreads_arrivals_around_the_delay)
{
    start_line("{'delay':'20ms','jitter':'5ms'}");
    struct result flow = run_flow("{'rate':1000000,'count':2000}");

    ck_assert_int_eq(flow.received, 2000);
    ck_assert_int_gt(flow.reordered, 0);
    assert_near(flow.least_latency, 15150, 0.02);
    assert_near(flow.most_latency, 25150, 0.02);
    end_line();
}

static void retune(const char *impairments)
{
    node_configure(node("B"), json_pack("{s{so}}", "neighbors", "C", parsed(impairments)));
}

START_TEST(a_link_that_is_retuned_keeps_to_its_rate)
{
    start_line("{'rate':'64kbit','queue':10}");
    start_flow(1, "{'size':1500,'rate':300000,'duration_us':20000000}");
    for (int i = 0; i < 300; i++) {
        retune(i % 2 ? "{'rate':'64kbit'}" : "{'rate':'63kbit'}");
        world_run(world, 100 * MILLISECOND);
    }
    assert_near(collect(1).rate, 63500, 0.002);
    end_line();
}

START_TEST(a_packet_begun_at_a_crawl_goes_on_at_the_new_rate)
{
    start_line("{'rate':'100bit'}");
    start_flow(1, "{'size':1000,'rate':1000000,'count':1}");
    world_run(world, SECOND);
    retune("{'rate':'1Mbit'}");
    world_run(world, 10 * SECOND);
    assert_near(collect(1).most_latency, 1008000, 0.02);
    end_line();
}

START_TEST(easing_a_link_reorders_nothing)
{
    static const char *const changes[] = {"{'delay':'1ms'}", "{'rate':null}",
                                          "{'delay':null,'rate':null}"};

    start_line("{'delay':'200ms','rate':'1Mbit'}");
    start_flow(1, "{'size':1000,'rate':1200000,'count':300}");
    world_run(world, SECOND);
    retune(changes[_i]);
    world_run(world, 10 * SECOND);
    struct result flow = collect(1);
    ck_assert_int_eq(flow.received, 300);
    ck_assert_int_eq(flow.reordered, 0);
    end_line();
}

START_TEST(jitter_can_keep_packets_in_order)
{
    start_line("{'delay':'20ms','jitter':'2ms','rate':'10Mbit','in_order':true}");
    struct result flow = run_flow("{'size':1000,'rate':5000000,'count':2000}");

    ck_assert_int_eq(flow.received, 2000);
    ck_assert_int_eq(flow.reordered, 0);
    ck_assert_int_gt(flow.most_latency - flow.least_latency, 2 * MILLISECOND);
    assert_near(flow.most_latency, 22950, 0.02);
    end_line();
}

static struct {
    uint64_t next, bursts, lost;
} gaps;

static void count_gaps(const struct node *from, const struct node *to, const void *bytes,
                       size_t length)
{
    uint8_t copy[PACKET_MAX];
    struct packet packet;

    if (from != node("B") || to != node("C") ||
        !packet_parse(memcpy(copy, bytes, length), length, &packet) ||
        packet.service != SERVICE_TRAFFIC)
        return;
    uint64_t number = get64(packet.payload + AT_NUMBER);
    gaps.bursts += number > gaps.next;
    gaps.lost += number - gaps.next;
    gaps.next = number + 1;
}

START_TEST(loss_comes_in_bursts_of_the_mean_length)
{
    static const struct {
        const char *link;
        double loss, burst;
    } cases[] = {{"{'loss':'5%','loss_burst':4}", 0.05, 4},
                 {"{'loss':'20%','loss_burst':12.5}", 0.2, 12.5},
                 {"{'loss':'10%','loss_burst':1}", 0.1, 1},
                 {"{'loss':'10%'}", 0.1, 1 / 0.9}};

    start_line(cases[_i].link);
    memset(&gaps, 0, sizeof gaps);
    simulation_of(world)->on_send = count_gaps;
    struct result flow = run_flow("{'rate':10000000,'count':100000}");
    assert_near(flow.sent - flow.received, cases[_i].loss * 100000, 0.1);
    assert_near((double)gaps.lost / (double)gaps.bursts, cases[_i].burst, 0.1);
    end_line();
}

START_TEST(a_flow_without_a_rate_fills_the_path_and_loses_nothing)
{
    static const struct {
        const char *link;
        double rate;
    } cases[] = {{"{'rate':'100kbit'}", 1e5},
                 {"{'rate':'10Mbit','queue':4}", 1e7},
                 {"{'rate':'10Mbit','delay':'200ms'}", 1e7},
                 {"{'rate':'50Mbit','delay':'5ms','queue':20}", 5e7}};

    start_line(cases[_i].link);
    struct result flow = run_flow("{'size':1000,'duration_us':2000000}");
    ck_assert_int_eq(flow.received, flow.sent);
    assert_near(flow.rate, cases[_i].rate, 0.03);
    end_line();
}

START_TEST(catching_up_after_a_stall_overflows_no_queue)
{
    start_line("{'rate':'10Mbit'}");
    start_flow(1, "{'rate':5000000,'duration_us':1000000}");
    world_run(world, SECOND / 2);
    node("A")->frozen_until = world->now + 80 * MILLISECOND;
    world_run(world, 5 * SECOND);
    struct result flow = collect(1);

    ck_assert_int_eq(flow.received, flow.sent);
    assert_near(flow.sent, 5e6 / 8 / 64, 0.001);
    end_line();
}

START_TEST(a_flow_without_a_rate_gets_past_losses)
{
    start_line("{'loss':'20%','rate':'1Mbit','queue':2}");
    struct result flow = run_flow("{'count':2000}");

    ck_assert_int_eq(flow.sent, 2000);
    assert_near(flow.received, 1600, 0.05);
    end_line();
}

START_TEST(the_routing_channel_repeats_what_is_lost_and_no_more)
{
    start_line(_i ? "{'delay':'20ms','jitter':'5ms','loss':'5%'}"
                  : "{'delay':'20ms','jitter':'5ms'}");
    struct neighbor *link = node("B")->router->neighbors[1];
    json_int_t before = total("retransmissions");

    for (int i = 0; i < 1000; i++)
        channel_send_json(link, parsed("{'type':'filler'}"));
    node_wake(node("B"));
    world_run(world, 10 * SECOND);
    ck_assert_int_eq(total("unknown_messages"), 1000);
    ck_assert_int_le(total("retransmissions") - before, _i ? 100 : 0);
    end_line();
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_overloaded_link_carries_its_rate_and_queues_its_queue, 0, 2);
    tcase_add_test(tests, jitter_spreads_arrivals_around_the_delay);
    tcase_add_test(tests, a_link_that_is_retuned_keeps_to_its_rate);
    tcase_add_test(tests, a_packet_begun_at_a_crawl_goes_on_at_the_new_rate);
    tcase_add_loop_test(tests, easing_a_link_reorders_nothing, 0, 3);
    tcase_add_test(tests, jitter_can_keep_packets_in_order);
    tcase_add_loop_test(tests, loss_comes_in_bursts_of_the_mean_length, 0, 4);
    tcase_add_loop_test(tests, a_flow_without_a_rate_fills_the_path_and_loses_nothing, 0, 4);
    tcase_add_test(tests, catching_up_after_a_stall_overflows_no_queue);
    tcase_add_test(tests, a_flow_without_a_rate_gets_past_losses);
    tcase_add_loop_test(tests, the_routing_channel_repeats_what_is_lost_and_no_more, 0, 2);
}
