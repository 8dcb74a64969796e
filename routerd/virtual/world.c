#include "routerd/virtual/world.h"

#include "common/base/json.h"
#include "routerd/link/neighbor.h"

#include <stdarg.h>
#include <stdio.h>

/* What the socket of a router that does not read can hold. */
enum { FROZEN_INBOX_MAX = 4096 };
enum { BATCH_MAX = 1024 };

struct arrival {
    usec_t time;
    uint64_t launch; /* keeps those of one instant in order */
    struct datagram *datagram;
};

static bool is_earlier(const void *left, const void *right)
{
    const struct arrival *a = left;
    const struct arrival *b = right;

    return a->time != b->time ? a->time < b->time : a->launch < b->launch;
}

static const struct heap_kind by_time = {sizeof(struct arrival), is_earlier, NULL};

static usec_t next_arrival(const struct node *node)
{
    return node->inbox.count ? ((const struct arrival *)node->inbox.items)->time : NEVER;
}

bool world_fail(struct world *world, const char *format, ...)
{
    va_list arguments;

    if (world->has_failed)
        return false;
    world->has_failed = true;
    va_start(arguments, format);
    error_set_list(&world->failure, format, arguments);
    va_end(arguments);
    return false;
}

static void wake_at(struct node *node, usec_t time)
{
    struct world *world = node->world;

    if (time == NEVER)
        return;
    if (world->lag)
        time += (usec_t)random_below(&world->random, (uint64_t)world->lag + 1);
    timer_set_by(&world->agenda, &node->turn, time);
}

void node_wake(struct node *node)
{
    node->needs_settling = true;
    wake_at(node, node->world->now);
}

static void plan_next_turn(struct node *node)
{
    usec_t timer = node->router ? timers_next(&node->router->timers) : NEVER;
    usec_t input = node->in_hand ? node->done_at : next_arrival(node);

    wake_at(node, timer < input ? timer : input);
}

void node_settle(struct node *node)
{
    router_settle(node->router);
    plan_next_turn(node);
}

void world_launch(struct node *from, struct node *to, const void *bytes, size_t length,
                  usec_t arrival)
{
    /* Of the exact size, so that a sanitizer sees any read past the end. */
    struct datagram *datagram = reallocate(NULL, 1, sizeof *datagram + length);

    *datagram = (struct datagram){.from = from, .to = to, .length = length};
    memcpy(datagram->bytes, bytes, length);
    heap_add(&to->inbox, &by_time, &(struct arrival){arrival, ++to->world->launches, datagram});
    if (!to->in_hand)
        wake_at(to, arrival);
}

/* Takes what has arrived in hand, as one turn of the daemon would. */
static void pick_up(struct node *node)
{
    const struct world *world = node->world;
    struct datagram **last = &node->in_hand;
    struct arrival arrival;

    node->done_at = world->now;
    for (size_t left = BATCH_MAX;
         left && next_arrival(node) <= world->now && heap_take(&node->inbox, &by_time, &arrival);
         left--) {
        arrival.datagram->waited = world->now - arrival.time;
        *last = arrival.datagram;
        last = &arrival.datagram->next;
        node->done_at += node->router ? world->medium->work(arrival.datagram) : 0;
    }
}

static void hand_over(struct node *node)
{
    const struct medium *medium = node->world->medium;

    for (struct datagram *datagram; (datagram = node->in_hand); free(datagram)) {
        node->in_hand = datagram->next;
        if (datagram->from && medium->watch)
            medium->watch(datagram);
        if (!datagram->from || !node->router)
            continue;
        node->router->lateness = datagram->waited;
        router_receive(node->router, &datagram->from->address, datagram->bytes, datagram->length,
                       datagram->length);
        node->needs_settling = true;
    }
}

static void read_inbox(struct node *node)
{
    while (node->in_hand ? node->done_at <= node->world->now
                         : next_arrival(node) <= node->world->now) {
        hand_over(node);
        pick_up(node);
    }
}

/* A neighbour's `carrier` is the node that it watches, or its own once that one has ended. */
static void tell_of_lost_carriers(struct node *node)
{
    node->has_lost_carrier = false;
    NEIGHBOR_FOREACH (neighbor, node->router)
        if (neighbor->carrier == node)
            neighbor_carrier_lost(neighbor);
}

static void take_turn(void *owner)
{
    struct node *node = owner;
    usec_t now = node->world->now;

    if (node->frozen_until > now) {
        wake_at(node, node->frozen_until);
        return;
    }
    node->world->latest = node;
    read_inbox(node);
    if (node->router && (node->needs_settling || timers_next(&node->router->timers) <= now)) {
        node->needs_settling = false;
        if (node->has_lost_carrier)
            tell_of_lost_carriers(node);
        router_run_timers(node->router);
        router_settle(node->router);
    }
    plan_next_turn(node);
}

bool world_run_until(struct world *world, usec_t end, size_t turns)
{
    for (usec_t next; !world->has_failed && (next = timers_next(&world->agenda)) <= end;) {
        if (next == NEVER || turns-- == 0)
            return false;
        if (next > world->now)
            world->now = next;
        timers_run_first(&world->agenda);
    }
    if (end > world->now)
        world->now = end;
    return true;
}

static struct node **bucket_of(const struct world *world, const struct address *address)
{
    uint64_t hash = address->v4.sin_port;

    if (address->any.sa_family == AF_INET)
        hash |= (uint64_t)address->v4.sin_addr.s_addr << 16;
    return &world->by_address[random_mix(hash) & (world->bucket_count - 1)];
}

struct node *world_node_at(const struct world *world, const struct address *address)
{
    struct node *node = world->bucket_count ? *bucket_of(world, address) : NULL;

    while (node && address_compare(&node->address, address) != 0)
        node = node->next_in_bucket;
    return node;
}

static void host_send(void *context, const struct neighbor *neighbor, const void *bytes,
                      size_t length)
{
    struct node *from = context;
    struct world *world = from->world;
    struct node *to = world_node_at(world, &neighbor->config.address);

    if (!to || from->is_crashing ||
        (to->frozen_until == NEVER && to->inbox.count >= FROZEN_INBOX_MAX))
        return;
    world->datagrams++;
    world->medium->carry(from, to, bytes, length);
}

static usec_t host_now(void *context)
{
    return ((struct node *)context)->world->now;
}

/* The time of day is the time since the world began. */
static usec_t host_wall_offset_now(void)
{
    return -VIRTUAL_EPOCH;
}

static void host_log(void *context, const char *sentence)
{
    struct node *node = context;

    node->world->medium->log(node, sentence);
}

static bool host_save(void *context, const json_t *config, struct error *error)
{
    struct node *node = context;

    (void)error;
    json_decref(node->saved);
    node->saved = json_incref((json_t *)config);
    return true;
}

static bool host_watch_carrier(void *context, struct neighbor *neighbor, bool wanted)
{
    struct node *peer = world_node_at(((struct node *)context)->world, &neighbor->config.address);

    neighbor->carrier = wanted && peer && peer->router ? peer : NULL;
    return !peer || peer->router;
}

static void host_give_roster(void *context, struct names *names)
{
    const struct world *world = ((struct node *)context)->world;

    names_reserve(names, world->roster.count + 1);
    names_add_all(names, &world->roster);
}

void node_start(struct node *node)
{
    struct world *world = node->world;
    struct host host = {.context = node,
                        .now = host_now,
                        .send = host_send,
                        .log = host_log,
                        .save = host_save,
                        .watch_carrier = host_watch_carrier,
                        .program = world->program_pipe,
                        .carrier_domain = 1,
                        .first_session = node->last_session + 1000,
                        .read_wall_offset = host_wall_offset_now,
                        .receive_room = world->receive_room,
                        .sends_batches = node->sends_batches,
                        .launch_size = node->launch_size,
                        .launch_rank = node->launch_rank,
                        .give_roster = node->launch_rank ? host_give_roster : NULL,
                        .looks_change_nothing = world->looks_change_nothing,
                        .key = world->key};
    struct config config;
    struct error error;

    if (config_from_json(node->saved, &config, &error))
        node->router = router_create(&host, &config, &error);
    if (node->router)
        node_wake(node);
    else
        world_fail(world, "router %s: %s", node->name, error.message);
}

static void cut_carriers_to(const struct node *ended)
{
    NODE_FOREACH (node, ended->world) {
        if (!node->router)
            continue;
        NEIGHBOR_FOREACH (neighbor, node->router) {
            if (neighbor->carrier != ended)
                continue;
            neighbor->carrier = node;
            node->has_lost_carrier = true;
            node_wake(node);
        }
    }
}

static void destroy_router(struct node *node)
{
    /* Hanging up on a router makes it act, and a crashed one does not. */
    node->is_crashing = true;
    node->world->medium->hang_up(node);
    node->last_session = node->router->last_session;
    router_destroy(node->router);
    node->router = NULL;
    node->is_crashing = false;
    node->frozen_until = 0;
}

void node_crash(struct node *node)
{
    destroy_router(node);
    hand_over(node);
    read_inbox(node);
    plan_next_turn(node);
    cut_carriers_to(node);
}

/* A datagram without a sender is passed over. */
static void disown(struct datagram *datagram, const struct node *node)
{
    if (datagram->from == node || datagram->to == node)
        datagram->from = NULL;
}

void node_leave_address(struct node *node)
{
    NODE_FOREACH (other, node->world) {
        for (size_t i = 0; i < other->inbox.count; i++)
            disown(((struct arrival *)other->inbox.items)[i].datagram, node);
        for (struct datagram *datagram = other->in_hand; datagram; datagram = datagram->next)
            disown(datagram, node);
    }
}

static void list_by_address(struct node *node)
{
    struct node **bucket = bucket_of(node->world, &node->address);

    node->next_in_bucket = *bucket;
    *bucket = node;
}

static void make_room_by_address(struct world *world)
{
    if (2 * (size_t)world->node_count < world->bucket_count)
        return;
    free(world->by_address);
    world->bucket_count = world->bucket_count ? 4 * world->bucket_count : 16;
    world->by_address = allocate(world->bucket_count, sizeof(struct node *));
    NODE_FOREACH (node, world)
        list_by_address(node);
}

struct node *world_enrol(struct world *world, json_t *config)
{
    struct address address = {0};

    address_parse(json_text_or(config, "listen", ""), &address, IGNORE_ERROR);
    struct node *node = world_node_at(world, &address);
    if (!node) {
        make_room_by_address(world);
        node = &world->nodes[world->node_count];
        *node =
            (struct node){.world = world,
                          .turn = {.fire = take_turn, .owner = node},
                          .index = world->node_count,
                          .address = address,
                          /* As many digits as a daemon's, so that datagrams are as long. */
                          .last_session = 1800000000000000 + (uint64_t)world->node_count * 1000000};
        world->node_count++;
        list_by_address(node);
    }
    snprintf(node->name, sizeof node->name, "%s", json_text_or(config, "name", ""));
    json_decref(node->saved);
    node->saved = config;
    return node;
}

void world_init(struct world *world, const struct medium *medium, size_t nodes_most)
{
    *world = (struct world){.now = VIRTUAL_EPOCH,
                            .medium = medium,
                            .nodes = allocate(nodes_most, sizeof *world->nodes),
                            .receive_room = 1024};
}

void world_free(struct world *world)
{
    NODE_FOREACH (node, world)
        if (node->router)
            destroy_router(node);
    NODE_FOREACH (node, world) {
        for (struct arrival arrival; heap_take(&node->inbox, &by_time, &arrival);)
            free(arrival.datagram);
        hand_over(node);
        heap_free(&node->inbox);
        json_decref(node->saved);
    }
    timers_free(&world->agenda);
    free(world->by_address);
    free(world->nodes);
    names_free(&world->roster);
}
