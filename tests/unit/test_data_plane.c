/* What forwarding counts, allocates and can carry. */
#include "tests/unit/flows.h"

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
    struct envelope envelope = {
        .kind = KIND_DATAGRAM, .service = SERVICE_EXPOSE, .destination = name_hash("D", 1)};
    size_t arrived = 0;

    start_line("{}");
    packet_serve(node("D")->router, SERVICE_EXPOSE,
                 (struct service_hooks){.owner = &arrived, .receive = note_length});
    for (size_t length = PAYLOAD_MAX; length <= sizeof payload; length++)
        packet_send(node("A")->router, &envelope, payload, length);
    world_run(world, SECOND);
    ck_assert_uint_eq(arrived, PAYLOAD_MAX);
    ck_assert_int_eq(total("dropped_too_big"), 1);
    end_line();
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, packets_that_vanish_between_routers_are_counted);
    tcase_add_loop_test(tests, forwarding_callocs_nothing, 0, 4);
    tcase_add_test(tests, the_largest_payload_arrives_and_a_larger_one_is_counted);
}
