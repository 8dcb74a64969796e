/* The virtual host (routerd/virtual/world.h) as the tests use it: small worlds whose network a seed
 * makes misbehave. A minute takes about a millisecond. */
#pragma once

#include "routerd/core/request.h"
#include "routerd/virtual/world.h"

#include <sys/queue.h>

/* The judges keep matrices, and sets as bits. */
enum { NODES_MAX = 12 };

/* What the network does to datagrams in one direction. The routers are not told. */
struct weather {
    double loss;
    double duplication;
    usec_t scatter; /* extra delay up to this, drawn for each datagram, so they overtake */
};

struct path {
    usec_t delay;
    struct weather weather;
    unsigned blocks; /* faults that now stop everything */
    usec_t last_arrival;
};

/* A request to a router, as ctl would make it. */
struct exchange {
    struct request request;
    struct buffer reply;
    bool is_finished;
    LIST_ENTRY(exchange) others;
};

struct simulation {
    struct world world;
    struct path paths[NODES_MAX][NODES_MAX];
    LIST_HEAD(, exchange) exchanges[NODES_MAX];
    usec_t work; /* the most that a router takes for a datagram */

    /* Optional: sees each datagram that a router sends. */
    void (*on_send)(const struct node *from, const struct node *to, const void *bytes,
                    size_t length);

    /* Optional: sees a router between two turns, before it takes a datagram. */
    void (*on_turn)(const struct node *node);
    uint64_t computations_judged[NODES_MAX];
    bool is_traced;
};

static inline struct simulation *simulation_of(const struct world *world)
{
    return CONTAINER_OF(world, struct simulation, world);
}

static inline struct path *path_of(const struct node *from, const struct node *to)
{
    return &simulation_of(from->world)->paths[from->index][to->index];
}

struct world *world_create(uint64_t seed);
void world_destroy(struct world *world);

/* A dead router without neighbours. Takes a copy of the settings. */
struct node *world_add_node(struct world *world, const char *name, const json_t *settings);

/* Puts `far` into the saved config of `near`, and returns that entry. */
json_t *world_add_neighbor(struct node *near, const struct node *far, cost_t cost);

/* The dead routers A - B - C, in that order in `nodes`. The link from A to B costs 1. */
struct world *world_create_line(const json_t *settings, cost_t from_b_to_c);

/* For OSPF and RIP, once the links are there. Routers count up from 10.0.0.1. */
void world_give_addresses(struct world *world, bool numbers_links);
uint32_t node_ip(const struct node *node);
uint32_t node_link_ip(const struct node *near, const struct node *far);

struct node *world_find(struct world *world, const char *name);

void world_run(struct world *world, usec_t duration);

void world_trace(const struct world *world, const char *format, ...) PRINTF_LIKE(2);

void node_trace(const struct node *node, const char *verb, const json_t *object);

/* Hands a live router a datagram now. */
void node_receive(struct node *node, const struct node *from, const void *bytes, size_t length);

/* Takes over `body`. The router must be alive; the exchange ends with it at the latest. */
struct exchange *node_request(struct node *node, json_t *body);
void exchange_close(struct exchange *exchange);

/* For requests that are answered at once. The caller owns the reply. */
json_t *node_ask(struct node *node, json_t *body);

/* Changes the config of a router, dead or alive, by a merge patch that it takes over. */
void node_configure(struct node *node, json_t *patch);

/* The saved entry of `near` for its neighbour `far`, or NULL. */
json_t *node_link(const struct node *near, const struct node *far);

static inline bool chance(struct world *world, double probability)
{
    return random_fraction(&world->random) < probability;
}

/* Both ends included. */
static inline int64_t between(struct world *world, int64_t least, int64_t most)
{
    return least + (int64_t)random_below(&world->random, (uint64_t)(most - least + 1));
}
