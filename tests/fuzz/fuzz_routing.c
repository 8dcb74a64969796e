/* Routing datagrams and messages, fed to router B by two neighbours that the input plays.
 *
 * The first line is B's settings. Each later one starts with a letter: A or C sends the rest as the
 * next message of its channel, a or c as a bare datagram, R restarts A, and T lets time pass. */
#include "tests/fuzz/fuzz.h"

#include <inttypes.h>

static struct neighbor *seen_from(const struct node *router, const struct node *player)
{
    return router->router->neighbors[player->index / 2];
}

static void send_text(struct node *router, const struct node *player, struct buffer *datagram)
{
    node_receive(router, player, datagram->data, datagram->length);
    buffer_free(datagram);
}

static void greet(struct node *router, const struct node *player)
{
    const char *protocol = protocol_words[router->router->config.settings.protocol];
    const struct neighbor *neighbor = seen_from(router, player);
    uint64_t session = neighbor->peer_session + 1;

    /* The first hello may end an adjacency, and with it the session that the second must echo. */
    for (int i = 0; i < 2; i++) {
        struct buffer hello = {0};
        buffer_printf(&hello,
                      "{\"v\":1,\"type\":\"hello\",\"session\":%" PRIu64 ",\"echo\":%" PRIu64
                      ",\"from\":\"%s\",\"protocol\":\"%s\",\"queries\":true,\"area\":%u"
                      ",\"carrier\":%d,\"rank\":%d,\"roster\":3}",
                      session, neighbor->session, player->name, protocol, neighbor->config.area,
                      router->launch_rank != 0, player->index + 1);
        send_text(router, player, &hello);
    }
}

static void send_message(struct node *router, const struct node *player, struct text body)
{
    const struct neighbor *neighbor = seen_from(router, player);
    struct buffer datagram = {0};

    buffer_printf(&datagram,
                  "{\"v\":1,\"type\":\"message\",\"session\":%" PRIu64 ",\"echo\":%" PRIu64
                  ",\"ack\":%" PRIu64 ",\"seq\":%" PRIu64 ",\"body\":",
                  neighbor->peer_session, neighbor->session, neighbor->channel.last_queued,
                  neighbor->channel.received + 1);
    buffer_add(&datagram, body.bytes, body.length);
    buffer_add_char(&datagram, '}');
    send_text(router, player, &datagram);
}

static void play(struct world *world, char letter, struct text rest)
{
    struct node *router = &world->nodes[1];
    const struct node *player = &world->nodes[letter == 'C' || letter == 'c' ? 2 : 0];

    if (letter == 'A' || letter == 'C')
        send_message(router, player, rest);
    else if (letter == 'a' || letter == 'c')
        node_receive(router, player, rest.bytes, rest.length);
    else if (letter == 'R')
        greet(router, player);
    world_run(world, letter == 'T' ? router->router->config.settings.hello % (2 * SECOND) : 100);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text rest = {(const char *)data, size};
    struct text line;
    json_t *settings =
        take_line(&rest, &line) ? json_loadb(line.bytes, line.length, 0, NULL) : NULL;
    struct world *world = line_of_three(settings);

    json_decref(settings);
    if (!world)
        return -1;
    struct node *router = &world->nodes[1];
    /* Small sessions, which bare datagrams can hit, and a border between areas. */
    router->last_session = 0;
    if (size % 2)
        json_object_set_new(node_link(router, &world->nodes[2]), "area", json_integer(1));
    /* A large lab's first flood, in which A ranks below B and C above. */
    router->launch_rank = size % 8 >= 6 ? 2 : 0;
    NODE_FOREACH (node, world)
        names_add_text(&world->roster, node->name);
    node_start(router);
    if (!router->router) {
        world_destroy(world);
        return -1;
    }
    greet(router, &world->nodes[0]);
    greet(router, &world->nodes[2]);
    while (take_line(&rest, &line))
        if (line.length)
            play(world, line.bytes[0], (struct text){line.bytes + 1, line.length - 1});
    inspect_and_destroy(router, size);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_json_lines(data, size, max_size, seed);
}
