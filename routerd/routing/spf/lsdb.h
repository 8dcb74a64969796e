/* The link-state database: the newest LSA of each origin. */
#pragma once

#include "common/network/node_set.h"
#include "routerd/routing/spf/lsa.h"

/* Zeroed is empty. */
struct lsdb {
    arena_item *by_origin; /* 0: none */
    size_t capacity;
    struct arena lsas;
    size_t count;
    size_t border_count;
    struct node_set announcers; /* the origins whose LSAs have stub links */
    size_t bytes;
    size_t dead_bytes; /* of LSAs that were replaced or removed */
    uint64_t digest;   /* 0: not known */
};

/* NULL if there is none. The LSA stays put until the next lsdb_install. */
static inline const struct lsa *lsdb_find(const struct lsdb *database, node_t origin)
{
    arena_item item = origin < database->capacity ? database->by_origin[origin] : 0;

    return item ? arena_at(&database->lsas, item) : NULL;
}

/* Takes over the LSA, and returns it as the database holds it. */
const struct lsa *lsdb_install(struct lsdb *database, struct lsa *lsa);
void lsdb_remove(struct lsdb *database, node_t origin);
void lsdb_free(struct lsdb *database);

/* A number from 1 to 2^53 that is equal at routers which hold the same LSAs, whatever their ages,
 * and the same roster. */
uint64_t lsdb_digest(struct lsdb *database, const struct router *router);
