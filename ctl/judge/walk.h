/* Where does a packet go? The one place that follows tables as packets would: by name or longest
 * match, then by the default route, down every next hop, until the hop limit. */
#pragma once

#include "ctl/judge/snapshot.h"

/* What becomes of a router's packets. Where its next hops differ, it is the last of theirs here. */
enum fate {
    FATE_ARRIVES,
    FATE_UNSEEN, /* they reach a router whose table cannot be read */
    FATE_HOP_LIMIT,
    FATE_NO_ROUTE,
    FATE_DROPPED,   /* by a route that says so */
    FATE_LINK_LOST, /* they are sent where no link works */
    FATE_LOOP,
    FATE_STOPPED, /* the router itself is dead or paused */
};
extern const char *const fate_words[];

static inline bool fate_is_loss(enum fate fate)
{
    return fate > FATE_UNSEEN;
}

/* What becomes of the packets that a router gives to one of its next hops. */
enum hop_fate {
    HOP_ARRIVES, /* as far as can be seen */
    HOP_UNUSED,  /* the router knows that it is down, and uses the route's others */
    HOP_LOST,    /* on this link */
    HOP_DOOMED,  /* further on */
    HOP_LOOPS,   /* they come back */
};
extern const char *const hop_fate_words[];

/* Flows that take different next hops arrive at different routers. */
#define SEVERAL_ENDS (NO_NODE - 1)

/* The way of one router's packets. */
struct way {
    const struct live_route *route; /* NULL: they go no further */
    node_t entry;  /* what they match: the destination, a prefix, the default route or NO_NODE */
    node_t next;   /* the first next hop that leads to the fate, or NO_NODE */
    node_t end;    /* where they arrive, or are last seen; NO_NODE if some do not get there */
    uint32_t hops; /* links, on the longest branch */
    cost_t cost;   /* what the dearest branch really costs; infinity if one has no end */
    enum fate fate;
};

enum { COVERS_MAX = 129 };

struct walk {
    const struct snapshot *snapshot;
    const struct graph *graph; /* the snapshot's, unless the caller puts another here */
    const cost_t *beyond;      /* optional, by node: what the way from an unseen router costs */

    /* Optional: gets the routers of each loop that is met, in order. */
    void (*found_loop)(void *context, const node_t *routers, size_t count);
    void *context;

    node_t destination;   /* NO_NODE for an address that was typed */
    node_t default_route; /* NO_NODE if no table has one */
    struct way *ways;     /* by node */
    node_t *order;        /* all nodes, each after its next hops unless they form a loop */

    /* Towards an address: the prefixes around it, shortest first. */
    bool is_by_address;
    node_t covers[COVERS_MAX];
    size_t cover_count;

    struct walk_scratch *scratch;
};

void walk_begin(struct walk *walk, const struct snapshot *snapshot);
void walk_end(struct walk *walk);

/* Each fills `ways` and `order`. A prefix stands for those of its addresses that no longer one
 * covers, and a router whose name is not routed for its address. */
void walk_to(struct walk *walk, node_t destination);
void walk_to_target(struct walk *walk); /* the snapshot's */

/* Takes a snapshot for one destination, and walks there. Free both whatever the result. */
bool lab_walk(struct lab *lab, const char *destination, struct snapshot *snapshot,
              struct walk *walk, struct error *error);

static inline bool walk_delivers(const struct walk *walk, node_t router)
{
    return walk->ways[router].fate == FATE_ARRIVES && !walk->ways[router].route;
}

static inline const node_t *walk_next_hops(const struct walk *walk, node_t router, size_t *count)
{
    const struct live_route *route = walk->ways[router].route;

    *count = route ? route->via_count : 0;
    return route ? live_via(&walk->snapshot->tables, router, route) : NULL;
}

/* The link on which the router's packets get to this next hop; NULL if none do. */
static inline const struct arc *walk_link(const struct walk *walk, node_t router, node_t next)
{
    return live_is_down(&walk->snapshot->tables, router, next)
               ? NULL
               : graph_arc(walk->graph, router, next);
}

enum hop_fate walk_hop(const struct walk *walk, node_t router, node_t next);

/* The routers of one branch that meets the source's fate, up to where packets arrive or are lost.
 * In a loop the last is the first that they pass twice. It lasts until the walk is used again. */
const node_t *walk_path(const struct walk *walk, node_t source, size_t *count);

/* The router's entry among its fixed routes for what its packets match, or NULL. */
const json_t *walk_fixed_route(const struct walk *walk, node_t router);

/* The cost that the router's table gives for the destination; infinity by a default route. */
cost_t walk_stated_cost(const struct walk *walk, node_t router);

/* {"destination", "tree": {ROUTER: {"cost", "via", "hops": [HOP_FATE by via], "arrives", "fate",
 * "next"?, "prefix"?, "origin"?}}}, of the routers that have a table. */
json_t *walk_to_json(const struct walk *walk);

/* For tables that change a route at a time, and may differ at each call: whether packets that the
 * router gives to `next` come back to it. It follows only those, and spoils `ways`. */
bool walk_returns(struct walk *walk, node_t destination, node_t router, node_t next);
