#include "routerd/routing/spf/lsdb.h"

#include "common/base/memory.h"
#include "common/base/random.h"
#include "routerd/routing/roster.h"

enum { DEAD_BYTES_IGNORED = 4096 };

static arena_item store(struct arena *arena, const struct lsa *lsa)
{
    arena_item item = arena_add(arena, lsa_size(lsa));

    memcpy(arena_at(arena, item), lsa, lsa_size(lsa));
    return item;
}

static void compact(struct lsdb *database)
{
    struct arena fresh = {0};

    for (node_t origin = 0; origin < database->capacity; origin++)
        if (database->by_origin[origin])
            database->by_origin[origin] = store(&fresh, lsdb_find(database, origin));
    arena_free(&database->lsas);
    database->lsas = fresh;
    database->dead_bytes = 0;
}

const struct lsa *lsdb_install(struct lsdb *database, struct lsa *lsa)
{
    node_t origin = lsa->origin;
    size_t size = lsa_size(lsa);

    if (origin >= database->capacity)
        RESERVE(database->by_origin, database->capacity, origin + 1);
    arena_item item = database->by_origin[origin];
    bool fits_old_place = lsa_size(lsdb_find(database, origin)) >= size;
    lsdb_remove(database, origin);
    if (fits_old_place) {
        memcpy(arena_at(&database->lsas, item), lsa, size);
        database->dead_bytes -= size;
    } else {
        item = store(&database->lsas, lsa);
    }
    database->by_origin[origin] = item;
    database->count++;
    database->border_count += lsa->is_border;
    for (size_t i = 0; i < lsa->link_count; i++)
        if (lsa_link_is_stub(lsa_link(lsa, i)))
            node_set_add(&database->announcers, origin);
    database->bytes += size;
    database->digest = 0;
    free(lsa);
    if (database->dead_bytes > database->bytes / 4 + DEAD_BYTES_IGNORED)
        compact(database);
    return lsdb_find(database, origin);
}

void lsdb_remove(struct lsdb *database, node_t origin)
{
    const struct lsa *lsa = lsdb_find(database, origin);

    if (!lsa)
        return;
    database->by_origin[origin] = 0;
    database->count--;
    database->border_count -= lsa->is_border;
    node_set_remove(&database->announcers, origin);
    database->bytes -= lsa_size(lsa);
    database->dead_bytes += lsa_size(lsa);
    database->digest = 0;
}

void lsdb_free(struct lsdb *database)
{
    arena_free(&database->lsas);
    free(database->by_origin);
    node_set_free(&database->announcers);
    *database = (struct lsdb){0};
}

/* A place in the roster is quicker to find than the hash of a name. */
static uint64_t add_node(uint64_t value, const struct router *router, node_t node)
{
    return random_mix(value << LSA_NODE_BITS ^ value >> (64 - LSA_NODE_BITS) ^
                      (node < router->roster_count ? roster_exchange(router, node)
                                                   : names_hash(&router->names, node)));
}

uint64_t lsdb_digest(struct lsdb *database, const struct router *router)
{
    uint64_t sum = 0;

    if (database->digest)
        return database->digest;
    for (node_t origin = 0; origin < database->capacity; origin++) {
        const struct lsa *lsa = lsdb_find(database, origin);
        if (!lsa)
            continue;
        uint64_t version =
            4 * (uint64_t)lsa->sequence + 2 * (uint64_t)lsa->flushed + lsa->is_border;
        for (size_t i = 0; i < lsa->link_count; i++)
            version += add_node((uint64_t)lsa_link(lsa, i).cost, router, lsa_link(lsa, i).to);
        for (size_t i = 0; i < lsa->summary_count; i++)
            version +=
                3 * add_node((uint64_t)lsa_summary(lsa, i).cost, router, lsa_summary(lsa, i).to);
        sum += add_node(version, router, origin);
    }
    return database->digest = sum >> 11 | 1;
}
