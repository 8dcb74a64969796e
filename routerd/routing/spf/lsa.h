/* Link-state advertisements.
 *
 * On the wire an LSA is [ORIGIN, SEQUENCE, AGE, {NEIGHBOUR: COST, ...}]. The age is in seconds;
 * null stands for MaxAge, which flushes the LSA. A router that is in several areas adds its
 * summaries, {DESTINATION: COST, ...}, as a fifth item.
 *
 * A prefix that the router announces is a link that costs 0 and leads no further: OSPF's stub link.
 */
#pragma once

#include "common/base/units.h"
#include "common/network/scan.h"

struct lsa_link {
    node_t to;
    cost_t cost;
};

static inline bool lsa_link_is_stub(struct lsa_link link)
{
    return link.cost == 0;
}

/* Every router holds every LSA, so it is packed: read it with lsa_link and lsa_summary. */
struct lsa {
    usec_t born_at; /* for a flushed one: when it was flushed here */
    node_t origin;
    uint32_t sequence;
    uint32_t link_count;
    uint32_t summary_count : 30;
    bool flushed : 1;
    bool is_border : 1; /* its origin is in other areas too */
    uint64_t words[];   /* one for each link, and then two for each summary */
};

enum { LSA_NODE_BITS = 20 };

static inline struct lsa_link lsa_link(const struct lsa *lsa, size_t index)
{
    uint64_t word = lsa->words[index];

    return (struct lsa_link){word % (1 << LSA_NODE_BITS), (cost_t)(word >> LSA_NODE_BITS)};
}

static inline struct lsa_link lsa_summary(const struct lsa *lsa, size_t index)
{
    const uint64_t *words = lsa->words + lsa->link_count + 2 * index;

    return (struct lsa_link){(node_t)words[0], (cost_t)words[1]};
}

/* The least cost of its links to this router, or COST_INFINITY. These three take NULL. */
static inline cost_t lsa_cost_to(const struct lsa *lsa, node_t to)
{
    cost_t least = COST_INFINITY;

    for (size_t i = 0; lsa && i < lsa->link_count && !lsa_link_is_stub(lsa_link(lsa, i)); i++)
        if (lsa_link(lsa, i).to == to && lsa_link(lsa, i).cost < least)
            least = lsa_link(lsa, i).cost;
    return least;
}

static inline bool lsa_reports_link(const struct lsa *lsa, node_t to)
{
    for (size_t i = 0; lsa && i < lsa->link_count && !lsa_link_is_stub(lsa_link(lsa, i)); i++)
        if (lsa_link(lsa, i).to == to)
            return true;
    return false;
}

static inline size_t lsa_size(const struct lsa *lsa)
{
    return lsa ? sizeof *lsa +
                     (lsa->link_count + 2 * (size_t)lsa->summary_count) * sizeof *lsa->words
               : 0;
}

enum lsa_order { LSA_OLDER, LSA_SAME, LSA_NEWER };

/* Space for building LSAs, kept from one to the next. */
struct lsa_draft {
    struct lsa_link *links;
    size_t count;
    size_t capacity;
    bool is_border;
    size_t first_summary; /* if is_border */
};

void lsa_draft_add(struct lsa_draft *draft, node_t to, cost_t cost);

/* What is added from now on are summaries. */
void lsa_draft_begin_summaries(struct lsa_draft *draft);
void lsa_draft_free(struct lsa_draft *draft);

/* Empties the draft into a new LSA, whose other fields are zero. Free it with free(). */
struct lsa *lsa_create(struct lsa_draft *draft, node_t origin);

struct neighbor;
struct router;

/* NULL if it is malformed, and the router's `flaw` then says how. */
struct lsa *lsa_read(const struct neighbor *from, const struct token *entry,
                     struct lsa_draft *draft);
void lsa_write(const struct lsa *lsa, const struct neighbor *to, usec_t now, struct buffer *out);

/* Appends its links, or its summaries, as {NAME: COST, ...}. `to` is NULL for ctl. */
void lsa_write_links(const struct lsa *lsa, bool summaries, const struct router *router,
                     const struct neighbor *to, struct buffer *out);

/* Of the links and summaries, in any order. All routers get the same. */
uint32_t lsa_checksum(const struct lsa *lsa, const struct names *names);

/* How `offered` stands to `held`, which may be NULL. */
enum lsa_order lsa_compare(const struct lsa *offered, const struct lsa *held,
                           const struct names *names);
bool lsa_same_links(const struct lsa *a, const struct lsa *b);
