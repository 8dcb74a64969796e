/* The forwarding tables of live routers, held compactly: a large lab has millions of routes. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/lab/observe/event.h"

struct live_route {
    cost_t cost;
    uint32_t via;       /* its one next hop, or where several begin in the table's `hops` */
    uint16_t via_count; /* 0: no route */
    uint16_t backup;    /* a node plus one, or 0 */
};

/* Tables arrive router by router and are judged destination by destination. With the routes of a
 * few routers side by side, neither order misses the processor's caches at every route. */
enum { TILE_ROUTERS = 16 };

struct live_tile {
    struct live_route (*routes)[TILE_ROUTERS]; /* by destination */
    size_t capacity;
};

struct live_table {
    bool answered;
    uint32_t hop_limit; /* of the packets that it sends */
    node_t *down;       /* the neighbours that it takes to be down */
    size_t down_count;
    node_t *hops;
    size_t hop_count;
    size_t hop_capacity;
};

/* Without next hops, the prefix ends at the router: at a cost of infinity it drops the packets. */
struct live_entry {
    node_t router;
    struct live_route route;
};

/* Routes to prefixes are kept by prefix, since most routers know few of them. So are all routes if
 * only a few destinations were read. */
struct live_prefix {
    struct prefix prefix;       /* none for a router */
    struct live_entry *entries; /* sorted by router */
    size_t count;
    size_t capacity;
};

struct live_tables {
    struct names names; /* the given ones under the same numbers, then others that tables name */
    struct live_table *by_router;
    struct live_tile *tiles; /* by router / TILE_ROUTERS */
    size_t router_count;
    struct live_prefix *prefixes; /* by destination */
    size_t prefix_capacity;
    char *request; /* for a few entries; NULL for whole tables */
};

/* Of the given routers, or of all if NULL. `names` begins with the lab's. Dead and paused routers
 * are left unanswered. Free the tables whatever the result. */
bool lab_tables(struct lab *lab, const struct names *names, const node_t *routers, size_t count,
                struct live_tables *tables, struct error *error);
void live_tables_free(struct live_tables *tables);

/* lab_tables in steps. `only` lists the entries to read, and is taken over; NULL is all. */
void live_tables_begin(struct live_tables *tables, const struct lab *lab, const struct names *names,
                       json_t *only);
bool live_tables_read(struct live_tables *tables, struct lab *lab, const node_t *routers,
                      size_t count, struct error *error);

/* Sets a route, or without next hops removes it; `route.via` is ignored. */
void live_tables_set(struct live_tables *tables, node_t router, node_t destination,
                     struct live_route route, const node_t *via);

/* False if the event is not that of a router which the tables have. */
bool live_tables_read_event(struct live_tables *tables, struct event_parser *parser,
                            const char *json, struct lab_event *event);
/* Sets the event's new route, or the one before. */
void live_tables_play(struct live_tables *tables, const struct lab_event *event,
                      const struct event_route *route);

/* NULL if no table has an entry for such a prefix. */
static inline const struct live_prefix *live_prefix(const struct live_tables *tables,
                                                    node_t destination)
{
    return destination < tables->prefix_capacity && tables->prefixes[destination].count
               ? &tables->prefixes[destination]
               : NULL;
}

/* NULL if the router has none for this prefix. */
const struct live_entry *live_entry(const struct live_tables *tables, node_t router, node_t prefix);

static inline bool live_entry_delivers(const struct live_entry *entry)
{
    return !entry->route.via_count && entry->route.cost < COST_INFINITY;
}

/* Whether the router has an entry for the destination that drops the packets. */
bool live_drops(const struct live_tables *tables, node_t router, node_t destination);

static inline const struct live_route *live_tiled(const struct live_tables *tables, node_t router,
                                                  node_t destination)
{
    return router < tables->router_count &&
                   destination < tables->tiles[router / TILE_ROUTERS].capacity
               ? &tables->tiles[router / TILE_ROUTERS].routes[destination][router % TILE_ROUTERS]
               : NULL;
}

/* For whoever goes through the destinations in order: has the next one's routes brought near. */
static inline void live_tables_prefetch(const struct live_tables *tables, node_t destination)
{
    for (node_t router = 0; router < tables->router_count; router += 64 / sizeof(struct live_route))
        __builtin_prefetch(live_tiled(tables, router, destination));
}

/* NULL if the router has no route there. */
static inline const struct live_route *live_route(const struct live_tables *tables, node_t router,
                                                  node_t destination)
{
    if (live_prefix(tables, destination)) {
        const struct live_entry *entry = live_entry(tables, router, destination);
        return entry && entry->route.via_count ? &entry->route : NULL;
    }
    const struct live_route *route = live_tiled(tables, router, destination);
    return route && route->via_count ? route : NULL;
}

static inline const node_t *live_via(const struct live_tables *tables, node_t router,
                                     const struct live_route *route)
{
    return route->via_count == 1 ? &route->via : tables->by_router[router].hops + route->via;
}

static inline bool node_is_among(node_t node, const node_t *nodes, size_t count)
{
    while (count > 0 && nodes[count - 1] != node)
        count--;
    return count > 0;
}

/* Takes NULL. */
static inline bool live_goes_via(const struct live_tables *tables, node_t router,
                                 const struct live_route *route, node_t next)
{
    return route && node_is_among(next, live_via(tables, router, route), route->via_count);
}

static inline bool live_is_down(const struct live_tables *tables, node_t router, node_t neighbor)
{
    const struct live_table *table = &tables->by_router[router];

    return node_is_among(neighbor, table->down, table->down_count);
}
