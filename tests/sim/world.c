#include "tests/sim/world.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/ip_routing.h"
#include "routerd/link/auth.h"
#include "routerd/link/interface.h"

#include <arpa/inet.h>
#include <stdarg.h>
#include <stdio.h>

enum { FIRST_PORT = 7000, ROUTING_DATAGRAM_MAX = 1232 };

void world_trace(const struct world *world, const char *format, ...)
{
    va_list arguments;

    if (!simulation_of(world)->is_traced)
        return;
    printf("%11.6f ", (double)world->now / SECOND);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

void node_trace(const struct node *node, const char *verb, const json_t *object)
{
    if (!simulation_of(node->world)->is_traced)
        return;
    char *text = json_dumps(object, JSON_STYLE);
    world_trace(node->world, "* %.8s %s %s", node->name, verb, text ? text : "nothing");
    free(text);
}

void node_receive(struct node *node, const struct node *from, const void *bytes, size_t length)
{
    /* Of the exact size, so that a sanitizer sees any read past the end. */
    uint8_t *copy = memcpy(reallocate(NULL, length, 1), bytes, length);

    router_receive(node->router, &from->address, copy, length, length);
    free(copy);
    node_wake(node);
}

static void trace_datagram(const struct node *from, const struct node *to, const char *bytes,
                           size_t length, const char *fate)
{
    if (!simulation_of(from->world)->is_traced)
        return;
    const char *end = memrchr(bytes, '}', length);
    if (bytes[0] == '{' && end)
        world_trace(from->world, "  %.8s > %.8s %s%.*s", from->name, to->name, fate,
                    (int)(end + 1 - bytes), bytes);
    else
        world_trace(from->world, "  %.8s > %.8s %s%zu bytes", from->name, to->name, fate, length);
}

static void watch(const struct datagram *datagram)
{
    trace_datagram(datagram->from, datagram->to, (const char *)datagram->bytes, datagram->length,
                   datagram->to->router ? "" : "(to the dead) ");
}

static void launch(struct node *from, struct node *to, const uint8_t *bytes, size_t length)
{
    struct world *world = from->world;
    struct path *path = path_of(from, to);
    usec_t arrival = world->now + path->delay;

    if (path->blocks || chance(world, path->weather.loss)) {
        trace_datagram(from, to, (const char *)bytes, length, "(lost) ");
        return;
    }
    path->last_arrival = arrival > path->last_arrival ? arrival : path->last_arrival + 1;
    world_launch(from, to, bytes, length,
                 path->last_arrival + between(world, 0, path->weather.scatter));
}

static void carry(struct node *from, struct node *to, const void *bytes, size_t length)
{
    struct world *world = from->world;

    if (*(const char *)bytes == '{' && length > ROUTING_DATAGRAM_MAX)
        world_fail(world, "%s sent a routing datagram of %zu bytes", from->name, length);
    if (is_bare_ip(bytes) && length > IP_LINK_MTU + STAMP_BYTES + AUTH_BYTES)
        world_fail(world, "%s sent an IP packet of %zu bytes", from->name, length);
    if (simulation_of(world)->on_send)
        simulation_of(world)->on_send(from, to, bytes, length);
    do
        launch(from, to, bytes, length);
    while (chance(world, path_of(from, to)->weather.duplication));
}

static usec_t work(const struct datagram *datagram)
{
    struct world *world = datagram->to->world;

    if (simulation_of(world)->on_turn)
        simulation_of(world)->on_turn(datagram->to);
    return between(world, 0, simulation_of(world)->work);
}

static void log_sentence(struct node *node, const char *sentence)
{
    world_trace(node->world, "%.8s: %s", node->name, sentence);
    if (strncmp(sentence, "started", strlen("started")) == 0)
        node_trace(node, "starts with", node->saved);
}

static void hang_up(struct node *node)
{
    struct exchange *exchange = LIST_FIRST(&simulation_of(node->world)->exchanges[node->index]);

    for (struct exchange *next; exchange; exchange = next) {
        next = LIST_NEXT(exchange, others);
        exchange_close(exchange);
    }
}

static void exchange_write(struct request *request, const void *bytes, size_t length)
{
    buffer_add(&CONTAINER_OF(request, struct exchange, request)->reply, bytes, length);
}

static size_t exchange_backlog(const struct request *request)
{
    return CONTAINER_OF(request, struct exchange, request)->reply.length;
}

static void exchange_finish(struct request *request)
{
    CONTAINER_OF(request, struct exchange, request)->is_finished = true;
}

struct exchange *node_request(struct node *node, json_t *body)
{
    struct exchange *exchange = allocate(1, sizeof *exchange);

    exchange->request = (struct request){.body = body,
                                         .write = exchange_write,
                                         .backlog = exchange_backlog,
                                         .finish = exchange_finish};
    LIST_INSERT_HEAD(&simulation_of(node->world)->exchanges[node->index], exchange, others);
    if (json_object_size(body) > 1 && !json_object_get(body, "hurry"))
        node_trace(node, "is asked", body);
    request_dispatch(node->router, &exchange->request);
    node_wake(node);
    return exchange;
}

void exchange_close(struct exchange *exchange)
{
    struct request *request = &exchange->request;

    if (!exchange->is_finished && request->on_hangup)
        request->on_hangup(request->owner, request);
    LIST_REMOVE(exchange, others);
    json_decref(request->body);
    buffer_free(&exchange->reply);
    free(exchange);
}

json_t *node_ask(struct node *node, json_t *body)
{
    struct exchange *exchange = node_request(node, body);
    json_t *reply = json_loads(buffer_text(&exchange->reply), 0, NULL);

    if (!reply || json_is_string(json_object_get(reply, "error")))
        world_fail(node->world, "%s answered the request \"%s\" with: %s", node->name,
                   json_text_or(body, "request", ""), buffer_text(&exchange->reply));
    exchange_close(exchange);
    return reply;
}

void node_configure(struct node *node, json_t *patch)
{
    if (!node->router)
        node_trace(node, "is dead, and gets", patch);
    if (node->router)
        json_decref(node_ask(node, json_pack("{sssO}", "request", "configure", "patch", patch)));
    else
        json_merge_patch(node->saved, patch);
    json_decref(patch);
}

json_t *node_link(const struct node *near, const struct node *far)
{
    return json_object_get(json_object_get(near->saved, "neighbors"), far->name);
}

struct node *world_find(struct world *world, const char *name)
{
    NODE_FOREACH (node, world)
        if (strcmp(node->name, name) == 0)
            return node;
    return NULL;
}

struct node *world_add_node(struct world *world, const char *name, const json_t *settings)
{
    struct address address = {.v4 = {.sin_family = AF_INET,
                                     .sin_port = htons((uint16_t)(FIRST_PORT + world->node_count)),
                                     .sin_addr.s_addr = htonl(INADDR_LOOPBACK)}};
    struct node *node = world_enrol(world, json_pack("{sssssos{}}", "name", name, "listen",
                                                     address_text(&address).text, "settings",
                                                     json_deep_copy(settings), "neighbors"));

    node->sends_batches = node->index % 2;
    return node;
}

json_t *world_add_neighbor(struct node *near, const struct node *far, cost_t cost)
{
    json_t *entry = json_pack("{ssso}", "address", address_text(&far->address).text, "cost",
                              cost_to_json(cost));

    json_object_set_new(json_object_get(near->saved, "neighbors"), far->name, entry);
    path_of(near, far)->delay = 50;
    return entry;
}

struct world *world_create_line(const json_t *settings, cost_t from_b_to_c)
{
    struct world *world = world_create(1);
    struct node *a = world_add_node(world, "A", settings);
    struct node *b = world_add_node(world, "B", settings);
    struct node *c = world_add_node(world, "C", settings);

    world_add_neighbor(a, b, COST_UNIT);
    world_add_neighbor(b, a, COST_UNIT);
    world_add_neighbor(b, c, from_b_to_c);
    world_add_neighbor(c, b, from_b_to_c);
    return world;
}

uint32_t node_ip(const struct node *node)
{
    return 0x0a000001 + (uint32_t)node->index;
}

uint32_t node_link_ip(const struct node *near, const struct node *far)
{
    int low = near->index < far->index ? near->index : far->index;
    int high = near->index + far->index - low;

    return LINK_NETWORK + (uint32_t)(4 * (low * NODES_MAX + high) + 1 + (near->index == high));
}

static json_t *ip_to_json(uint32_t ip)
{
    struct prefix address = ip_from_number(ip);

    return json_string(ip_text(&address).text);
}

void world_give_addresses(struct world *world, bool numbers_links)
{
    NODE_FOREACH (near, world) {
        json_t *directory = json_object();
        NODE_FOREACH (far, world) {
            json_object_set_new(directory, far->name, ip_to_json(node_ip(far)));
            if (numbers_links && node_link(near, far))
                json_object_set_new(node_link(near, far), "ip",
                                    ip_to_json(node_link_ip(near, far)));
        }
        json_object_set_new(near->saved, "directory", directory);
        json_object_set_new(near->saved, "ip", ip_to_json(node_ip(near)));
    }
}

void world_run(struct world *world, usec_t duration)
{
    world_run_until(world, world->now + duration, SIZE_MAX);
}

struct world *world_create(uint64_t seed)
{
    static const struct medium medium = {carry, watch, work, log_sentence, hang_up};
    struct simulation *simulation = allocate(1, sizeof *simulation);

    world_init(&simulation->world, &medium, NODES_MAX);
    simulation->world.random.state = random_mix(seed);
    return &simulation->world;
}

void world_destroy(struct world *world)
{
    simulation_of(world)->is_traced = false;
    world_free(world);
    free(simulation_of(world));
}
