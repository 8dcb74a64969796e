/* The forwarding table: where protocols put their routes and packets look them up.
 *
 * A fixed route is pinned over the protocol's, which is kept up to date beneath it. Fixed routes
 * and those from a controller stay when their next hop is lost, so a next hop may be down.
 *
 * A packet for an address takes the entry of the longest prefix that covers it. */
#pragma once

#include "common/network/node_set.h"
#include "common/network/prefix_table.h"
#include "routerd/link/neighbor.h"

enum { VIA_INLINE = 4 };

/* Packed, since a large lab holds millions. */
struct __attribute__((packed, aligned(4))) route {
    cost_t cost;
    uint16_t via_count; /* 0: no route */
    port_t backup;      /* a loop-free alternate, or NO_PORT */
    union {
        port_t few[VIA_INLINE];
        port_t *many;
    } via;
};

/* Routes by destination. */
struct fib {
    struct route *routes;
    size_t capacity;
    struct node_set pinned;
    struct node_set priced; /* those of the pinned that have a cost of their own */
    struct fib *beneath;    /* the protocol's routes to the pinned; NULL before the first pin */
    bool keeps_lost_hops;   /* see struct protocol */

    struct node_set own;          /* prefixes that begin here */
    struct node_set discarded;    /* those of them that only stand for longer ones */
    struct prefix_table prefixes; /* all that have a route, are pinned or are our own */
};

enum ownership { NOT_OWN, OWN_DELIVERED, OWN_DISCARDED };

static inline bool fib_is_own(const struct fib *fib, node_t destination)
{
    return node_set_has(&fib->own, destination);
}

/* Whether packets that match this destination have arrived. */
static inline bool fib_delivers(const struct fib *fib, node_t destination)
{
    return fib_is_own(fib, destination) && !node_set_has(&fib->discarded, destination);
}

static inline const port_t *route_via(const struct route *route)
{
    return route->via_count > VIA_INLINE ? route->via.many : route->via.few;
}

/* NULL if there is none. Takes NO_NODE. */
static inline const struct route *fib_route(const struct fib *fib, node_t destination)
{
    return destination < fib->capacity && fib->routes[destination].via_count
               ? &fib->routes[destination]
               : NULL;
}

/* The route for a packet to the router whose name has this hash: its own, else the default
 * route, else NULL. */
const struct route *fib_lookup(const struct router *router, uint64_t address);

/* The longest prefix that covers the address, else the default route; or NO_NODE. */
node_t fib_match(const struct router *router, const struct prefix *address);

/* The route on which packets that match this destination leave, or NULL. */
static inline const struct route *fib_way_out(const struct fib *fib, node_t destination)
{
    return fib_is_own(fib, destination) ? NULL : fib_route(fib, destination);
}

/* False if that changes nothing. */
bool fib_own(struct router *router, node_t prefix, enum ownership ownership);

/* The one rule for ties: the neighbour whose name comes first, byte by byte. Ports would not do,
 * since a restart may deal them out differently. */
static inline int port_compare(const struct router *router, port_t a, port_t b)
{
    return strcmp(router->neighbors[a]->config.name, router->neighbors[b]->config.name);
}

/* The protocol's own route, even beneath a fixed one. */
static inline const struct route *fib_learned_route(const struct fib *fib, node_t destination)
{
    return fib_route(node_set_has(&fib->pinned, destination) ? fib->beneath : fib, destination);
}

/* Puts `via` in that order and drops repeats; no next hop at all removes the route. Keeps only the
 * first if ecmp is off, and no route to a router where names are not routed. */
void fib_set(struct router *router, node_t destination, cost_t cost, port_t *via, size_t via_count);
void fib_set_backup(struct fib *fib, node_t destination, port_t backup);

/* Pins a route, or with no next hop the lack of one. At COST_INFINITY it shows the cost of the
 * protocol's route, or failing that of its first link. */
void fib_pin(struct router *router, node_t destination, cost_t cost, port_t *via, size_t via_count);
void fib_unpin(struct router *router, node_t destination);

void fib_clear(struct router *router);

/* {"neighbors": [NAME by port...], "down": [PORT...], "hop_limit": OF_ITS_OWN_PACKETS,
 *  "routes": [[DESTINATION, COST, [PORT...], BACKUP?]...]}
 * What ends here has no ports, and a cost of null if its packets are dropped. */
void fib_dump(const struct router *router, struct buffer *out);
