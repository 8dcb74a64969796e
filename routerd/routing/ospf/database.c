#include "routerd/routing/ospf/database.h"

#include "common/base/memory.h"

enum { SLOTS_MAX = ROUTERS_MAX + PREFIXES_MAX, INDEX_LEAST = 16 };

static uint64_t key_hash(struct lsa_key key)
{
    return random_mix(((uint64_t)key.id << 32 | key.origin) ^ (uint64_t)key.type << 29);
}

/* Where the key is in the index, or would be. */
static slot_t *index_place(const struct database *database, struct lsa_key key)
{
    for (size_t at = key_hash(key);; at++) {
        slot_t *place = &database->index[at & (database->index_size - 1)];
        if (!*place || memcmp(&database->slots[*place - 1].key, &key, sizeof key) == 0)
            return place;
    }
}

slot_t database_find(const struct database *database, struct lsa_key key)
{
    return database->index ? *index_place(database, key) - 1 : NO_SLOT;
}

static void grow_index(struct database *database)
{
    free(database->index);
    database->index_size = database->index_size ? 2 * database->index_size : INDEX_LEAST;
    database->index = allocate(database->index_size, sizeof *database->index);
    for (slot_t slot = 0; slot < database->count; slot++)
        *index_place(database, database->slots[slot].key) = slot + 1;
}

slot_t database_slot(struct database *database, struct lsa_key key)
{
    slot_t slot = database_find(database, key);

    if (slot != NO_SLOT || database->count - database->vacant.count == SLOTS_MAX)
        return slot;
    if (database->vacant.count) {
        slot = node_set_any(&database->vacant);
        node_set_remove(&database->vacant, slot);
    } else {
        if (2 * database->count >= database->index_size)
            grow_index(database);
        RESERVE(database->slots, database->capacity, database->count + 1);
        slot = (slot_t)database->count++;
    }
    database->slots[slot] = (struct slot){.key = key};
    *index_place(database, key) = slot + 1;
    return slot;
}

static uint64_t share_of_digest(const struct slot *slot)
{
    if (!slot->lsa || held_is_flushed(slot->lsa))
        return 0;
    struct lsa_instance instance = ospf_lsa_instance(slot->lsa->bytes);
    return random_mix(key_hash(slot->key) +
                      ((uint64_t)instance.sequence << 16 | instance.checksum));
}

static void drop_instance(struct database *database, slot_t slot)
{
    database->digest -= share_of_digest(&database->slots[slot]);
    free(database->slots[slot].lsa);
    database->slots[slot].lsa = NULL;
}

struct held_lsa *database_install(struct database *database, slot_t slot, const uint8_t *lsa,
                                  uint16_t age, usec_t now)
{
    struct held_lsa *held = allocate(1, sizeof *held + ospf_lsa_length(lsa));

    held->installed_at = now;
    held->sent_at = now - MIN_LS_ARRIVAL;
    memcpy(held->bytes, lsa, ospf_lsa_length(lsa));
    put16(held->bytes, age);
    drop_instance(database, slot);
    database->slots[slot].lsa = held;
    database->digest += share_of_digest(&database->slots[slot]);
    return held;
}

void database_remove(struct database *database, slot_t slot)
{
    slot_t *place = index_place(database, database->slots[slot].key);

    drop_instance(database, slot);
    node_set_add(&database->vacant, slot);
    *place = 0;
    /* A search would stop at the gap, so the keys behind it are entered again. */
    for (size_t at = (size_t)(place - database->index) + 1;; at++) {
        place = &database->index[at & (database->index_size - 1)];
        slot_t entry = *place;
        if (!entry)
            return;
        *place = 0;
        *index_place(database, database->slots[entry - 1].key) = entry;
    }
}

void database_free(struct database *database)
{
    for (slot_t slot = 0; slot < database->count; slot++)
        free(database->slots[slot].lsa);
    free(database->slots);
    node_set_free(&database->vacant);
    free(database->index);
    *database = (struct database){0};
}

struct lsa_instance held_instance(const struct held_lsa *lsa, usec_t now)
{
    struct lsa_instance instance = ospf_lsa_instance(lsa->bytes);
    usec_t age = instance.age + (now - lsa->installed_at) / SECOND;

    instance.age = age < MAX_AGE ? (uint16_t)age : MAX_AGE;
    return instance;
}
