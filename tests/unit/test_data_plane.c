/* The data plane under a virtual clock, where rates and times can be checked exactly. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/forwarding/data_plane.h"
#include "routerd/services/traffic/traffic.h"
#include "tests/sim/world.h"
#include "tests/unit/runner.h"

static struct world *world;
static size_t allocations;

/* The linker sends the calls of these two, on which common/base/memory.c rests, through here. */
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *real_reallocarray(void *block, size_t count, size_t size) __asm__("__real_reallocarray");
void *counted_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *counted_reallocarray(void *block, size_t count, size_t size) __asm__("__wrap_reallocarray");

void *counted_calloc(size_t count, size_t size)
{
    allocations++;
    return real_calloc(count, size);
}

void *counted_reallocarray(void *block, size_t count, size_t size)
{
    allocations++;
    return real_reallocarray(block, count, size);
}

static void *counted_malloc(size_t size)
{
    allocations++;
    return malloc(size);
}

static json_t *parsed(const char *text)
{
    char *copy = text_copy(text);

    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_t *json = json_loads(copy, 0, NULL);
    ck_assert_msg(json, "not JSON: %s", copy);
    free(copy);
    return json;
}

static json_int_t number(const json_t *object, const char *key)
{
    ck_assert_msg(json_is_integer(json_object_get(object, key)), "no \"%s\"", key);
    return json_integer_value(json_object_get(object, key));
}

static struct node *node(const char *name)
{
    return world_find(world, name);
}

/* A - B - C - D, where B - C has the given impairments. */
static void start_line(const char *impairments)
{
    json_t *settings = json_object();
    json_t *quality = parsed(impairments);

    world = world_create(1);
    for (int i = 0; i < 4; i++)
        world_add_node(world, (char[]){(char)('A' + i), 0}, settings);
    for (int i = 0; i < 6; i++) {
        json_t *link = world_add_neighbor(&world->nodes[i / 2 + i % 2],
                                          &world->nodes[i / 2 + 1 - i % 2], COST_UNIT);
        if (i / 2 == 1)
            json_object_update(link, quality);
    }
    NODE_FOREACH (each, world)
        node_start(each);
    world_run(world, 10 * SECOND);
    json_decref(quality);
    json_decref(settings);
}

static json_int_t total(const char *prefix)
{
    json_int_t sum = 0;

    NODE_FOREACH (each, world) {
        json_t *counters = node_ask(each, parsed("{'request':'counters'}"));
        for (void *at = json_object_iter(counters); at; at = json_object_iter_next(counters, at))
            if (strncmp(json_object_iter_key(at), prefix, strlen(prefix)) == 0)
                sum += json_integer_value(json_object_iter_value(at));
        json_decref(counters);
    }
    return sum;
}

static void end_line(void)
{
    world_run(world, 2 * SECOND);
    ck_assert_int_eq(total("packets_sent") + total("packets_copied"),
                     total("packets_delivered") + total("dropped_"));
    ck_assert_int_eq(total("neighbor_losses") + total("malformed"), 0);
    ck_assert_msg(!world->has_failed, "%s", world->failure.message);
    world_destroy(world);
}

static void open_circuit(const char *terms)
{
    json_t *body = parsed("{'request':'circuit_open','to':'D'}");

    json_object_update_new(body, parsed(terms));
    struct exchange *exchange = node_request(node("A"), body);
    world_run(world, 5 * SECOND);
    ck_assert_msg(strstr(buffer_text(&exchange->reply), "\"path\""), "%s",
                  buffer_text(&exchange->reply));
    exchange_close(exchange);
}

static void start_flow(int id, const char *terms)
{
    json_t *body = json_pack("{sssis[s]}", "request", "flow_start", "id", id, "to", "D");

    json_object_update_new(body, parsed(terms));
    json_decref(node_ask(node("D"), json_pack("{sssi}", "request", "flow_expect", "id", id)));
    json_decref(node_ask(node("A"), body));
}

struct result {
    json_int_t sent, received, reordered, duplicates;
    json_int_t least_latency, most_latency;
    double rate;
};

static struct result collect(int id)
{
    json_t *ask = json_pack("{sssisb}", "request", "flow", "id", id, "collect", true);
    json_t *at_source = node_ask(node("A"), json_incref(ask));
    json_t *at_sink = node_ask(node("D"), ask);
    const json_t *source = json_object_get(at_source, "source");
    const json_t *sink = json_object_get(at_sink, "sink");
    const json_t *latencies = json_object_get(sink, "latencies_us");
    const json_t *slowest = json_array_get(latencies, json_array_size(latencies) - 1);
    struct result result = {.sent = number(source, "sent"),
                            .received = number(sink, "received"),
                            .reordered = number(sink, "reordered"),
                            .duplicates = number(sink, "duplicates"),
                            .least_latency =
                                json_integer_value(json_array_get(json_array_get(latencies, 0), 0)),
                            .most_latency = json_integer_value(json_array_get(slowest, 0)),
                            .rate = 8e6 * (double)(number(sink, "bytes") - number(source, "size")) /
                                    (double)number(sink, "span_us")};

    ck_assert_str_eq(json_text_or(source, "state", ""), "done");
    json_decref(at_source);
    json_decref(at_sink);
    return result;
}

static struct result run_flow(const char *terms)
{
    start_flow(1, terms);
    world_run(world, 120 * SECOND);
    return collect(1);
}

#define assert_near(value, right, share)                                                           \
    ck_assert_double_eq_tol((double)(value), (double)(right), (share) * (double)(right))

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

START_TEST(packets_that_vanish_between_routers_are_counted)
{
    start_line("{}");
    simulation_of(world)->paths[1][2].weather.loss = 0.1;
    start_flow(1, "{'rate':1000000,'count':2000}");
    world_run(world, SECOND / 2);
    simulation_of(world)->paths[1][2].weather.loss = 0;
    world_run(world, 5 * SECOND);
    struct result flow = collect(1);

    ck_assert_int_lt(flow.received, flow.sent);
    ck_assert_int_eq(total("dropped_socket"), flow.sent - flow.received);
    end_line();
}

static size_t discarded;

static void discard(void *context, const struct neighbor *to, const void *bytes, size_t length)
{
    (void)context, (void)to, (void)bytes, (void)length;
    discarded++;
}

static void pass_through_b(enum packet_kind kind, int count)
{
    struct envelope envelope = {
        .kind = kind, .service = SERVICE_TRAFFIC, .destination = name_hash("D", 1), .hop_limit = 9};
    uint8_t space[PACKET_MAX] = {0};
    struct packet packet;

    for (int i = 0; i < count; i++) {
        packet_lay_out(&envelope, name_hash("A", 1), 100, space, &packet);
        if (kind == KIND_CIRCUIT)
            put16(space + AT_LABEL, 1);
        world->now += 100;
        router_receive(node("B")->router, &node("A")->address, space, packet.length, packet.length);
    }
}

START_TEST(forwarding_callocs_nothing)
{
    start_line(_i / 2 ? "{'rate':'100Mbit','delay':'1ms'}" : "{}");
    open_circuit("{}");
    ck_assert_uint_gt(allocations, 0);
    node("B")->router->host.send = discard;
    json_set_alloc_funcs(counted_malloc, free);
    pass_through_b(_i % 2 ? KIND_CIRCUIT : KIND_DATAGRAM, 100);
    allocations = discarded = 0;
    pass_through_b(_i % 2 ? KIND_CIRCUIT : KIND_DATAGRAM, 1000);
    ck_assert_uint_eq(discarded, 1000);
    ck_assert_uint_eq(allocations, 0);
    world_destroy(world);
}

static void note_length(void *owner, const struct packet *packet)
{
    *(size_t *)owner = packet->payload_length;
}

START_TEST(the_largest_payload_arrives_and_a_larger_one_is_counted)
{
    static const uint8_t payload[PAYLOAD_MAX + 1];
    size_t arrived = 0;

    start_line("{}");
    packet_serve(node("D")->router, SERVICE_EXPOSE,
                 (struct service_hooks){.owner = &arrived, .receive = note_length});
    for (size_t length = PAYLOAD_MAX; length <= sizeof payload; length++)
        datagram_send(node("A")->router, SERVICE_EXPOSE, name_hash("D", 1), 0, payload, length);
    world_run(world, SECOND);
    ck_assert_uint_eq(arrived, PAYLOAD_MAX);
    ck_assert_int_eq(total("dropped_too_big"), 1);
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
    tcase_add_loop_test(tests, a_reservation_holds_against_datagrams_and_no_more_gets_in, 0, 2);
    tcase_add_loop_test(tests, a_reliable_circuit_loses_nothing, 0, 3);
    tcase_add_test(tests, a_reliable_circuit_repeats_nothing_that_is_only_slow);
    tcase_add_loop_test(tests, a_reliable_circuit_repeats_nothing_that_jitter_has_only_delayed, 0,
                        2);
    tcase_add_loop_test(tests, the_routing_channel_repeats_what_is_lost_and_no_more, 0, 2);
    tcase_add_test(tests, a_packet_from_before_a_restart_takes_no_place_in_a_reliable_circuit);
    tcase_add_loop_test(tests, between_machines_a_label_rests_before_it_is_used_again, 0, 2);
    tcase_add_test(tests, packets_that_vanish_between_routers_are_counted);
    tcase_add_loop_test(tests, forwarding_callocs_nothing, 0, 4);
    tcase_add_test(tests, the_largest_payload_arrives_and_a_larger_one_is_counted);
}
