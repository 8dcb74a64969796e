/* The other host: many routers in one process, on a clock that jumps from one event to the next.
 * A virtual lab (routerd/io/virtual/) and the simulation (tests/sim/) both run on it.
 *
 * Each node has an inbox, like a socket, and one timer in the world's agenda for its next turn. As
 * in the daemon, a turn reads what has arrived, runs the timers that are due, and settles. Nothing
 * here reads a real clock, so the same calls always give the same run. */
#pragma once

#include "common/lab/virtual.h"
#include "routerd/control/router.h"

struct node;

struct datagram {
    struct datagram *next;
    struct node *from;
    struct node *to;
    usec_t waited; /* in the inbox */
    size_t length;
    uint8_t bytes[];
};

/* What lies between and around the routers. */
struct medium {
    /* Calls world_launch for each copy that is to arrive. */
    void (*carry)(struct node *from, struct node *to, const void *bytes, size_t length);
    /* Optional: sees it arrive. */
    void (*watch)(const struct datagram *datagram);
    /* How long its receiver is busy before it takes effect. */
    usec_t (*work)(const struct datagram *datagram);
    void (*log)(struct node *node, const char *sentence);
    /* Ends the requests that a crashing router still holds. */
    void (*hang_up)(struct node *node);
};

struct node {
    struct world *world;
    struct router *router; /* NULL while it is dead */
    struct timer turn;
    usec_t frozen_until; /* NEVER pauses it; whoever lowers this calls node_wake */
    bool needs_settling;
    bool has_lost_carrier;
    bool is_crashing;

    struct heap inbox;
    struct datagram *in_hand; /* what it is working on, until `done_at` */
    usec_t done_at;

    int index;
    struct address address;
    struct node *next_in_bucket;
    char name[NAME_MAX_BYTES + 1];
    json_t *saved; /* its config file, which a live router shares */
    uint32_t launch_size;
    uint32_t launch_rank;
    bool sends_batches;
    uint64_t last_session;
    void *program; /* for the world's program_pipe */
};

struct world {
    usec_t now;
    struct timers agenda;
    const struct medium *medium;
    /* For routers with a "routing_program". Its context is the node. */
    const struct program_pipe *program_pipe;

    struct node *nodes; /* they never move */
    int node_count;
    struct node **by_address;
    size_t bucket_count;

    struct names roster; /* for the nodes that have a rank; see struct host */
    struct node *latest; /* to take a turn */

    struct random random;
    usec_t lag;          /* how late a router may take its turn, as on a busy machine */
    size_t receive_room; /* see struct host */
    bool looks_change_nothing;
    struct key key;
    uint64_t datagrams;
    uint64_t launches;

    bool has_failed; /* the clock then stands */
    struct error failure;
};

#define NODE_FOREACH(each, world)                                                                  \
    for (struct node * (each) = (world)->nodes; (each) < (world)->nodes + (world)->node_count;     \
         (each)++)

/* Room for nodes costs nothing until it is used. */
void world_init(struct world *world, const struct medium *medium, size_t nodes_most);
void world_free(struct world *world);

/* A dead router, in place of any dead one at its address. Takes over the config, which must have a
 * valid "name" and "listen". */
struct node *world_enrol(struct world *world, json_t *config);

/* The node that listens there, or NULL. */
struct node *world_node_at(const struct world *world, const struct address *address);

/* Lets time pass up to `end`, or until `turns` have been taken. True if it got there. */
bool world_run_until(struct world *world, usec_t end, size_t turns);

/* Puts a copy into the inbox of `to`. The time of arrival must be in the future. */
void world_launch(struct node *from, struct node *to, const void *bytes, size_t length,
                  usec_t arrival);

/* Only the first failure is kept. Returns false. */
bool world_fail(struct world *world, const char *format, ...) PRINTF_LIKE(2);

/* From its saved config. If that is refused, the world fails. */
void node_start(struct node *node);
void node_crash(struct node *node);

/* As if it had moved: what is on its way from or to the node reaches no router. */
void node_leave_address(struct node *node);

/* Gives a live router a turn soon. */
void node_wake(struct node *node);

/* After a request to a live router. If that only looked, the run goes on as it would have. */
void node_settle(struct node *node);
