/* OSPF's link-state database. Each LSA has a slot, a small number that all its instances keep, so
 * that a neighbour's lists are sets of bits. */
#pragma once

#include "common/network/node_set.h"
#include "routerd/routing/ospf/lsa.h"

typedef uint32_t slot_t;
#define NO_SLOT UINT32_MAX

struct held_lsa {
    usec_t installed_at; /* when it had the age that is in its bytes */
    usec_t sent_at;
    bool was_flooded;   /* to us, rather than asked for or made here */
    bool was_made_here; /* in this life of the router */
    uint8_t bytes[];
};

struct slot {
    struct lsa_key key;
    struct held_lsa *lsa; /* or NULL */
};

/* Zeroed is empty. */
struct database {
    struct slot *slots;
    size_t count;
    size_t capacity;
    struct node_set vacant;
    slot_t *index; /* open addressing: a slot plus one, or 0 */
    size_t index_size;
    uint64_t digest; /* equal at routers that hold the same instances, flushed ones aside */
};

slot_t database_find(const struct database *database, struct lsa_key key);

/* Makes the slot if need be. NO_SLOT if the database is full. */
slot_t database_slot(struct database *database, struct lsa_key key);

/* Copies the LSA, which may be the one that it replaces, and gives it this age. */
struct held_lsa *database_install(struct database *database, slot_t slot, const uint8_t *lsa,
                                  uint16_t age, usec_t now);

/* Another LSA may then get the slot. */
void database_remove(struct database *database, slot_t slot);
void database_free(struct database *database);

/* NULL if there is none. Takes NO_SLOT. */
static inline struct held_lsa *database_get(const struct database *database, slot_t slot)
{
    return slot < database->count ? database->slots[slot].lsa : NULL;
}

static inline bool held_is_flushed(const struct held_lsa *lsa)
{
    return get16(lsa->bytes) == MAX_AGE;
}

/* When it reaches MaxAge, or if it has, when it has lingered for long enough. */
static inline usec_t held_expires_at(const struct held_lsa *lsa)
{
    return lsa->installed_at +
           (held_is_flushed(lsa) ? FLUSH_LINGERS : (MAX_AGE - get16(lsa->bytes)) * SECOND);
}

/* With the age that it has now. */
struct lsa_instance held_instance(const struct held_lsa *lsa, usec_t now);
