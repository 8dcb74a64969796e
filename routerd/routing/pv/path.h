/* A path from a neighbour onwards, both ends included. It never changes, and is shared. */
#pragma once

#include "common/network/cost.h"
#include "common/network/node_set.h"

/* How a path came into this AS; lower is better. Paths inside it rank with its customers'. */
enum source { FROM_CUSTOMER, FROM_PEER, FROM_PROVIDER };
extern const char *const source_words[];

struct path {
    struct path *stem; /* optional: a path that has all of its routers but the last */
    cost_t cost;
    uint32_t references;
    uint16_t router_count;
    uint16_t as_count;
    uint8_t source;   /* enum source, as the neighbour has it */
    bool is_doomed;   /* see suspects.c */
    uint32_t items[]; /* the ASes, then the routers that are not in `stem` */
};

/* The caller fills in the rest. `stem` may be NULL. */
struct path *path_create(struct path *stem, size_t router_count, size_t as_count);

/* These take NULL. The size is what the path would take without a stem. */
void path_release(struct path *path);
size_t path_size(const struct path *path);
bool paths_equal(const struct path *a, const struct path *b);
void path_mark_routers(const struct path *path, struct node_set *used);

/* Whether `path` begins with all the routers and ASes of `start`. */
bool path_begins_with(const struct path *path, const struct path *start);

/* Finds a router by its place. Going from the last to the first takes constant time for each. */
static inline node_t path_walk_back(const struct path **path, size_t index)
{
    while ((*path)->stem && index < (*path)->stem->router_count)
        *path = (*path)->stem;
    return (*path)->items[(*path)->as_count + ((*path)->stem ? 0 : index)];
}

static inline const uint32_t *path_ases(const struct path *path)
{
    return path->items;
}

static inline size_t path_own_router_count(const struct path *path)
{
    return path->stem ? 1 : path->router_count;
}
