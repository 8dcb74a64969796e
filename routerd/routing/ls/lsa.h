/* Link-state advertisements, and the database that holds the newest of each origin.
 *
 * On the wire an LSA is [ORIGIN, SEQUENCE, AGE, {NEIGHBOUR: COST, ...}]. The age is in seconds;
 * null stands for MaxAge, which flushes the LSA. */
#pragma once

#include "common/scan.h"
#include "common/units.h"

struct lsa_link {
    node_t to;
    cost_t cost;
};

/* One block: the links are followed by their JSON, which is encoded only once. */
struct lsa {
    usec_t born_at; /* for a flushed one: when it was flushed here */
    node_t origin;
    uint32_t sequence;
    uint32_t checksum; /* of the links, in any order */
    uint32_t text_length;
    uint16_t link_count;
    bool flushed;
    struct lsa_link links[];
};

/* An LSA as it lies in a message. Most are repeats, which need no more reading than this. */
struct lsa_offer {
    node_t origin;
    uint32_t sequence;
    usec_t age;
    bool flushed;
    const struct token *links;
};

enum lsa_order { LSA_OLDER, LSA_SAME, LSA_NEWER };

/* Space for building LSAs, kept from one to the next. */
struct lsa_draft {
    struct lsa_link *links;
    size_t count;
    size_t capacity;
    struct buffer text;
};

void lsa_draft_add(struct lsa_draft *draft, node_t to, cost_t cost);
void lsa_draft_free(struct lsa_draft *draft);

/* Empties the draft into a new LSA, whose other fields are zero. Free it with free(). */
struct lsa *lsa_create(struct lsa_draft *draft, const struct names *names, node_t origin);

bool lsa_read_offer(const struct token *entry, struct names *names, struct lsa_offer *offer);

/* NULL if the links are malformed. */
struct lsa *lsa_from_offer(const struct lsa_offer *offer, struct lsa_draft *draft,
                           struct names *names, usec_t now);
void lsa_write(const struct lsa *lsa, const struct names *names, usec_t now, struct buffer *out);

/* True if the offer is, to the letter, what is held. */
bool lsa_is_repeat(const struct lsa_offer *offer, const struct lsa *held);

/* How `offered` stands to `held`, which may be NULL. */
enum lsa_order lsa_compare(const struct lsa *offered, const struct lsa *held);
bool lsa_same_links(const struct lsa *a, const struct lsa *b);

static inline const char *lsa_links_text(const struct lsa *lsa)
{
    return (const char *)(lsa->links + lsa->link_count);
}

struct lsdb {
    struct lsa **by_origin;
    size_t capacity;
    size_t count;
};

static inline struct lsa *lsdb_find(const struct lsdb *database, node_t origin)
{
    return origin < database->capacity ? database->by_origin[origin] : NULL;
}

/* Takes over the LSA and frees the one that it replaces. */
void lsdb_install(struct lsdb *database, struct lsa *lsa);
void lsdb_remove(struct lsdb *database, node_t origin);
void lsdb_free(struct lsdb *database);
