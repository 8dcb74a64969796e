/* A neighbour, and how two routers agree that the link between them works.
 *
 * Each end numbers its attempts at the adjacency: that is its session. A hello carries the sender's
 * session and echoes the last one it heard, and a router that sees its own echoed knows that the
 * link works both ways. An end takes a higher session whenever it restarts or gives the adjacency
 * up, so the other end notices however fast that went, and nothing of an old session is believed.
 */
#pragma once

#include "routerd/core/router.h"
#include "routerd/link/channel.h"
#include "routerd/link/hello.h"

enum { WIRE_VERSION = 1 };

/* Where a router finds a neighbour in its array. */
typedef uint16_t port_t;
#define NO_PORT UINT16_MAX

enum neighbor_state {
    NEIGHBOR_DOWN,
    NEIGHBOR_HEARD,    /* we hear it; it has yet to show that it hears us */
    NEIGHBOR_MISMATCH, /* it runs another protocol, or is not who the config says */
    NEIGHBOR_UP,
};
extern const char *const neighbor_state_words[];

struct neighbor {
    struct router *router;
    struct neighbor_config config;
    node_t node;
    port_t port;
    bool retired;
    bool is_vouched_for;
    uint64_t password; /* see struct host. One that has a password also knows ours */
    cost_t cost;       /* what routing uses: the config's, unless the metric says otherwise */

    enum neighbor_state state;
    uint64_t session;
    uint64_t peer_session; /* 0: none heard */
    uint64_t peer_carrier_domain;
    uint32_t peer_as;
    uint32_t peer_rank; /* its launch_rank */
    bool shares_roster;
    bool peer_answers_queries;
    char *mismatch;       /* what differs, in state NEIGHBOR_MISMATCH */
    json_t *disagreement; /* the same, as routerd/control/describe.c tells it */
    usec_t peer_dead;
    usec_t peer_delay; /* of the link from it to us, and its jitter */
    usec_t peer_jitter;
    usec_t heard_at;
    usec_t changed_at;
    usec_t hello_due;
    usec_t bridge_until;     /* hellos also skip the link's delay until then */
    usec_t stragglers_until; /* hellos from before the link lost everything may still arrive */
    unsigned probes;         /* hellos that asked for an answer and got none */
    struct timer timer;
    struct hello_repeats repeats;

    struct channel channel;
    struct emulation *emulation; /* the emulated link towards it */
    struct neighbor
        *inbound; /* NULL, or ourselves as an external one's link sees us; see inbound.h */
    struct neighbor *arrives_from; /* in that `inbound`: the real neighbour */
    struct auth *auth;             /* replay protection, when the lab has a key */
    void *routing;                 /* the protocol's, from neighbor_up to neighbor_down */
    void *carrier;                 /* the host's */
};

static inline bool neighbor_is_up(const struct neighbor *neighbor)
{
    return neighbor->state == NEIGHBOR_UP;
}

/* Only routerd's hellos name a carrier domain. */
static inline bool neighbor_is_routerd(const struct neighbor *neighbor)
{
    return neighbor->peer_carrier_domain != 0;
}

/* Whether it is a routerd of the same lab folder, and so of this machine. */
bool neighbor_is_local(const struct neighbor *neighbor);

/* The longest that the link's delay and jitter can keep a message and its answer. */
usec_t neighbor_round_trip(const struct neighbor *neighbor);

/* When something was overtaken on the link, how much longer the news of its arrival may take. */
usec_t neighbor_reorder_time(const struct neighbor *neighbor);

/* The next time for hellos that go out at this interval. */
usec_t neighbor_next_tick(const struct router *router, usec_t interval);

/* Begins, or begins again, to look for the neighbour. */
void neighbor_start(struct neighbor *neighbor);

/* Prepares the adjacency for a new config of its link. */
void neighbor_link_changing(struct neighbor *neighbor, const struct neighbor_config *new);

/* Gives the adjacency up, if there is one, and goes back to looking. */
void neighbor_down(struct neighbor *neighbor, const char *why);
void neighbor_carrier_lost(struct neighbor *neighbor);
void neighbor_say_goodbye(struct neighbor *neighbor);

/* Asks the host who is at the neighbour's address. A yes holds while the neighbour has carrier, and
 * otherwise until the next hello. */
bool neighbor_vouch(struct neighbor *neighbor);

/* Takes a routing datagram. */
void neighbor_receive(struct neighbor *neighbor, const char *text, size_t length);

/* Any packet from a neighbour that is up shows that it lives. */
void neighbor_heard(struct neighbor *neighbor);

/* Starts a datagram in the router's `outgoing` buffer, and ends and sends it. */
struct buffer *neighbor_begin_datagram(struct neighbor *neighbor, const char *type);
void neighbor_send_datagram(struct neighbor *neighbor);

/* Counts it and complains. */
void report_malformed(struct neighbor *from, const char *what);
