#include "routerd/routing/spf/lsa.h"

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/network/config.h"
#include "routerd/routing/roster.h"

#define AGE_MAX_MS ((cost_t)4 * 86400 * 1000)

_Static_assert(ROUTERS_MAX + PREFIXES_MAX < 1 << LSA_NODE_BITS &&
                   COST_LINK_MAX >> (64 - LSA_NODE_BITS) == 0,
               "a link must fit a word");

void lsa_draft_add(struct lsa_draft *draft, node_t to, cost_t cost)
{
    if (draft->count == draft->capacity)
        RESERVE(draft->links, draft->capacity, draft->count + 1);
    draft->links[draft->count++] = (struct lsa_link){to, cost};
}

void lsa_draft_free(struct lsa_draft *draft)
{
    free(draft->links);
}

void lsa_draft_begin_summaries(struct lsa_draft *draft)
{
    draft->is_border = true;
    draft->first_summary = draft->count;
}

struct lsa *lsa_create(struct lsa_draft *draft, node_t origin)
{
    size_t link_count = draft->is_border ? draft->first_summary : draft->count;
    struct lsa head = {.origin = origin,
                       .link_count = (uint32_t)link_count,
                       .summary_count = (uint32_t)(draft->count - link_count),
                       .is_border = draft->is_border};
    struct lsa *lsa = reallocate(NULL, 1, lsa_size(&head));
    uint64_t *word = lsa->words;

    *lsa = head;
    for (size_t i = 0; i < link_count; i++)
        *word++ = (uint64_t)draft->links[i].cost << LSA_NODE_BITS | draft->links[i].to;
    for (size_t i = link_count; i < draft->count; i++) {
        *word++ = draft->links[i].to;
        *word++ = (uint64_t)draft->links[i].cost;
    }
    draft->count = 0;
    draft->is_border = false;
    return lsa;
}

/* An object's keys must be strings, so places in the roster come in a list that alternates alike.
 */
static bool holds_links(const struct neighbor *from, const struct token *links)
{
    return token_is(links, TOKEN_OBJECT) ||
           (from->shares_roster && token_is(links, TOKEN_ARRAY) && links->span % 2);
}

static bool read_links(const struct neighbor *from, const struct token *links,
                       struct lsa_draft *draft)
{
    const struct names *names = &from->router->names;
    struct error *flaw = &from->router->flaw;

    for (const struct token *key = links + 1; key < links + links->span; key += 2) {
        node_t to = roster_read(from, key);
        cost_t cost;
        if (to == NO_NODE)
            return token_refuse(flaw, "the far end of an LSA's link", key, "a name or a prefix");
        if (draft->count == ROUTERS_MAX + PREFIXES_MAX ||
            (!draft->is_border && draft->count >= NEIGHBORS_MAX && !names_is_prefix(names, to)))
            return fail(flaw, "an LSA has too many links");
        if (!token_cost(key + 1, &cost) ||
            !(draft->is_border ? cost < COST_INFINITY
              : cost == 0      ? names_is_prefix(names, to)
                               : cost <= COST_LINK_MAX && draft->count < NEIGHBORS_MAX))
            return token_refuse(flaw, "the cost of an LSA's link", key + 1,
                                "a number from 0.001 to 1000000000");
        lsa_draft_add(draft, to, cost);
    }
    return true;
}

static bool read_body(const struct neighbor *from, const struct token *links,
                      const struct token *summaries, struct lsa_draft *draft)
{
    if (!read_links(from, links, draft))
        return false;
    if (!holds_links(from, summaries))
        return true;
    lsa_draft_begin_summaries(draft);
    return read_links(from, summaries, draft);
}

static bool read_head(const struct neighbor *from, const struct token **items, uint64_t *sequence,
                      cost_t *age_ms)
{
    struct error *flaw = &from->router->flaw;

    if (!token_count(items[1], sequence) || *sequence == 0 || *sequence > INT32_MAX)
        return token_refuse(flaw, "an LSA's sequence", items[1],
                            "a whole number from 1 to 2147483647");
    if (!token_cost(items[2], age_ms))
        return token_refuse(flaw, "an LSA's age", items[2], "null or a number of seconds");
    return holds_links(from, items[3]) || token_holds(items[3], TOKEN_OBJECT) ||
           token_refuse(flaw, "an LSA's links", items[3], "an object");
}

struct lsa *lsa_read(const struct neighbor *from, const struct token *entry,
                     struct lsa_draft *draft)
{
    usec_t now = from->router->now;
    const struct token *items[5];
    uint64_t sequence = 0;
    cost_t age_ms = 0;

    token_items(entry, items, COUNT_OF(items));
    if (!read_head(from, items, &sequence, &age_ms))
        return NULL;
    node_t origin = roster_read(from, items[0]);
    bool flushed = age_ms > AGE_MAX_MS;
    if (origin == NO_NODE)
        token_refuse(&from->router->flaw, "an LSA's origin", items[0], "a name");
    if (origin == NO_NODE || (!flushed && !read_body(from, items[3], items[4], draft))) {
        draft->count = 0;
        draft->is_border = false;
        return NULL;
    }
    struct lsa *lsa = lsa_create(draft, origin);
    lsa->sequence = (uint32_t)sequence;
    lsa->flushed = flushed;
    lsa->born_at = flushed ? now : now - age_ms * MILLISECOND;
    return lsa;
}

void lsa_write_links(const struct lsa *lsa, bool summaries, const struct router *router,
                     const struct neighbor *to, struct buffer *out)
{
    const char *marks = to && to->shares_roster ? "[,]" : "{:}";

    buffer_add_char(out, marks[0]);
    for (size_t i = 0; i < (summaries ? lsa->summary_count : lsa->link_count); i++) {
        struct lsa_link link = summaries ? lsa_summary(lsa, i) : lsa_link(lsa, i);
        if (i)
            buffer_add_char(out, ',');
        roster_write(router, to, link.to, out);
        buffer_add_char(out, marks[1]);
        buffer_add_cost(out, link.cost);
    }
    buffer_add_char(out, marks[2]);
}

void lsa_write(const struct lsa *lsa, const struct neighbor *to, usec_t now, struct buffer *out)
{
    buffer_add_char(out, '[');
    roster_write(to->router, to, lsa->origin, out);
    buffer_add_char(out, ',');
    buffer_add_number(out, lsa->sequence);
    buffer_add_char(out, ',');
    /* Seconds with three decimals are written just as costs are. */
    buffer_add_cost(out, lsa->flushed ? COST_INFINITY : (now - lsa->born_at) / MILLISECOND);
    buffer_add_char(out, ',');
    lsa_write_links(lsa, false, to->router, to, out);
    if (lsa->is_border) {
        buffer_add_char(out, ',');
        lsa_write_links(lsa, true, to->router, to, out);
    }
    buffer_add_char(out, ']');
}

static uint32_t link_checksum(struct lsa_link link, const struct names *names)
{
    return (uint32_t)random_mix(names_hash(names, link.to) + (uint64_t)link.cost);
}

uint32_t lsa_checksum(const struct lsa *lsa, const struct names *names)
{
    uint32_t checksum = lsa->is_border;

    for (size_t i = 0; i < lsa->link_count; i++)
        checksum += link_checksum(lsa_link(lsa, i), names);
    for (size_t i = 0; i < lsa->summary_count; i++)
        checksum += 3 * link_checksum(lsa_summary(lsa, i), names);
    return checksum;
}

/* RFC 2328, 13.1. Two lives of one router can give one number to different links; the checksum
 * makes all routers keep the same one, and so brings the wrong one to its origin's notice. */
enum lsa_order lsa_compare(const struct lsa *offered, const struct lsa *held,
                           const struct names *names)
{
    if (!held)
        return LSA_NEWER;
    if (offered->sequence != held->sequence)
        return offered->sequence > held->sequence ? LSA_NEWER : LSA_OLDER;
    if (offered->flushed != held->flushed)
        return offered->flushed ? LSA_NEWER : LSA_OLDER;
    if (lsa_same_links(offered, held))
        return LSA_SAME;
    uint32_t its = lsa_checksum(offered, names);
    uint32_t ours = lsa_checksum(held, names);
    return its == ours ? LSA_SAME : its > ours ? LSA_NEWER : LSA_OLDER;
}

bool lsa_same_links(const struct lsa *a, const struct lsa *b)
{
    return a && b && a->flushed == b->flushed && a->is_border == b->is_border &&
           a->link_count == b->link_count && a->summary_count == b->summary_count &&
           memcmp(a->words, b->words, lsa_size(a) - sizeof *a) == 0;
}
