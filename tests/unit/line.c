#include "tests/unit/line.h"

struct world *world;
struct node *a, *b, *c;

void start_line(const char *protocol)
{
    json_t *settings = json_pack("{ss}", "protocol", protocol);

    world = world_create_line(settings, 2 * COST_UNIT);
    json_decref(settings);
    a = &world->nodes[0];
    b = &world->nodes[1];
    c = &world->nodes[2];
    world_give_addresses(world, true);
    NODE_FOREACH (node, world)
        node_start(node);
    world_run(world, 3 * SECOND);
}

void end_line(void)
{
    ck_assert_msg(!world->has_failed, "%s", world->failure.message);
    world_destroy(world);
}

void deliver(const struct node *from, struct ip_packet packet)
{
    packet.source = node_link_ip(from, b);
    ip_packet_write_header(&packet);
    node_receive(b, from, packet.payload - IP_HEADER, IP_HEADER + packet.payload_length);
    world_run(world, 10 * MILLISECOND);
}

void expect_route(const struct node *node, const char *destination, const char *expected)
{
    const struct router *router = node->router;
    const struct route *route = fib_route(router->fib, names_find(&router->names, destination));
    struct buffer text = {0};

    buffer_printf(&text, route ? "%s via" : "%.0snone", cost_text(route ? route->cost : 0).text);
    for (size_t i = 0; route && i < route->via_count; i++)
        buffer_printf(&text, " %s", router->neighbors[route_via(route)[i]]->config.name);
    ck_assert_str_eq(text.data, expected);
    buffer_free(&text);
}

void set_from_c(const char *key, const char *value)
{
    node_configure(c, json_pack("{s{s{ss?}}}", "neighbors", "B", key, value));
}

void meet_again(void)
{
    set_from_c("state", "down");
    set_from_c("state", "up");
    world_run(world, 3 * SECOND);
    expect_route(b, "C",
                 b->router->config.settings.protocol == PROTOCOL_OSPF ? "2 via C" : "1 via C");
}
