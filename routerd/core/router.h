/* A router's state. It points to the parts that higher layers keep, and knows none of them. */
#pragma once

#include "common/base/random.h"
#include "common/network/config.h"
#include "routerd/core/feature.h"
#include "routerd/core/host.h"
#include "routerd/core/report.h"
#include "routerd/core/timer.h"

/* A router's own number in its table of names. */
#define SELF ((node_t)0)

#define CORE_COUNTERS(X)                                                                           \
    X(hellos_sent)                                                                                 \
    X(messages_sent)                                                                               \
    X(message_bytes_sent)                                                                          \
    X(messages_received)                                                                           \
    X(retransmissions)                                                                             \
    X(route_computations)                                                                          \
    X(route_changes)                                                                               \
    X(neighbor_losses)                                                                             \
    X(malformed)                                                                                   \
    X(unknown_messages)                                                                            \
    X(bad_seals)                                                                                   \
    X(replays)                                                                                     \
    X(unproven)                                                                                    \
    X(from_strangers)

struct counters {
#define COUNTER_FIELD(name) uint64_t name;
    CORE_COUNTERS(COUNTER_FIELD)
#undef COUNTER_FIELD
};

struct packet;

/* Another forwarder, which takes over datagrams that have a route, unless it returns false. It
 * hands each back to packet_transmit. `from` is NULL at the source. */
struct detour {
    bool (*take)(void *owner, const struct neighbor *from, const struct packet *packet);
    void *owner;
};

struct router {
    struct host host;
    struct config config;
    struct names names;
    /* Its first names are the host's roster, for good; see routing/roster.h. 0 if it has none. */
    uint32_t roster_count;
    node_t roster_place; /* its own */
    uint64_t address;    /* in data packets: the hash of its name */
    usec_t now;          /* as of the host's latest call */
    /* How long the packet in hand has waited for routers to get a processor. A host that knows how
     * long a datagram lay unread sets it before router_receive. */
    usec_t lateness;
    usec_t started_at;
    uint64_t sending_round; /* while it sends the messages of a stepped lab's round; else 0 */
    struct timers timers;
    struct random random;

    /* By port. A neighbour that leaves the config stays here, retired, so that ports hold. */
    struct neighbor **neighbors;
    size_t neighbor_count;
    struct neighbor **by_address; /* those in the config, sorted */
    uint64_t last_session;

    const struct protocol *protocol;
    uint32_t rank; /* the host's `launch_rank` if the protocol takes turns by it, else 0 */
    struct timer startup_patience; /* set for as long as those turns last */
    struct running_feature features[FEATURE_COUNT];
    uint32_t listeners; /* a bit for each that takes events, of which there are millions */
    struct fib *fib;
    const struct packet_hooks *packets; /* the data plane, as the links see it */
    struct detour detour;
    struct counters counters;
    struct rate_limit complaints;

    /* Sees every datagram that leaves or arrives; NULL unless someone captures. */
    void (*tap)(struct neighbor *neighbor, bool outgoing, const void *bytes, size_t length);

    struct scanner scanner; /* the routing datagram in hand */
    struct error flaw;      /* what is wrong with it, once a handler has found it malformed */
    struct buffer outgoing; /* the routing datagram being written */
    struct buffer message;  /* the routing message being composed */
};

#define NEIGHBOR_FOREACH(neighbor, router)                                                         \
    for (struct neighbor **port_ = (router)->neighbors, *(neighbor);                               \
         port_ < (router)->neighbors + (router)->neighbor_count && ((neighbor) = *port_); port_++)

/* Reads the host's clock into `now`. */
static inline usec_t router_clock(struct router *router)
{
    return router->now = router->host.now(router->host.context);
}

static inline const char *router_name_of(const struct router *router, node_t node)
{
    return names_text(&router->names, node);
}

static inline void *feature_state(const struct router *router, enum feature_id id)
{
    return router->features[id].state;
}
