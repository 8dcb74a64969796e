/* The birth of our LSAs (12.4), and the death of any LSA (14).
 *
 * We announce a prefix as BIRD and FRR can, for a route of one type beats all of another whatever
 * the costs (16.4): a single address is a stub link, and any other an external route of type 1. */
#include "common/base/memory.h"
#include "routerd/routing/ospf/ospf.h"

/* A comparison of the LSAs that we should have with those in the database. */
struct review {
    struct ospf *ospf;
    bool mends; /* or only looks */
    bool has_found_news;
    struct node_set wanted;
};

static void write_header(uint8_t *lsa, const struct ospf *ospf, enum ospf_lsa_type type,
                         uint32_t id)
{
    lsa[LSA_AT_OPTIONS] = OSPF_OPTION_E;
    lsa[LSA_AT_TYPE] = (uint8_t)type;
    put32(lsa + LSA_AT_ID, id);
    put32(lsa + LSA_AT_ORIGIN, ospf->router_id);
}

static void add_link(uint8_t *lsa, struct router_link link)
{
    uint16_t count = get16(lsa + ROUTER_AT_COUNT);
    uint8_t *at = lsa + ROUTER_FIXED + (size_t)count * ROUTER_LINK;

    put32(at, link.id);
    put32(at + LINK_AT_DATA, link.data);
    at[LINK_AT_TYPE] = link.type;
    put16(at + LINK_AT_METRIC, link.metric);
    put16(lsa + ROUTER_AT_COUNT, count + 1);
    put16(lsa + LSA_AT_LENGTH, (uint16_t)(at + ROUTER_LINK - lsa));
}

static void add_stub(uint8_t *lsa, const struct prefix *prefix)
{
    add_link(lsa,
             (struct router_link){ip_number(prefix), netmask_of(prefix->length), LINK_STUB, 0});
}

/* 12.4.1. The links' own subnets are left out, as in RFC 6860. An unnumbered link gives its index
 * for an address. The caller frees the LSA. */
static uint8_t *describe_links(const struct ospf *ospf)
{
    const struct addressing *addressing = &ospf->router->config.addressing;
    size_t most = ospf->router->neighbor_count + 1 + addressing->prefix_count;
    uint8_t *lsa = allocate(1, ROUTER_FIXED + most * ROUTER_LINK);

    write_header(lsa, ospf, LSA_ROUTER, ospf->router_id);
    ADJACENCY_FOREACH (adjacency, ospf) {
        const struct neighbor *neighbor = adjacency->neighbor;
        if (adjacency->state == STATE_FULL)
            add_link(lsa, (struct router_link){
                              adjacency->router_id,
                              neighbor->config.ip ? neighbor->config.ip : neighbor->port + 1u,
                              LINK_POINT_TO_POINT, (uint16_t)(neighbor->cost / COST_UNIT)});
    }
    add_stub(lsa, &addressing->ip);
    for (size_t i = 0; i < addressing->prefix_count; i++) {
        if (is_host_route(&addressing->prefixes[i]))
            add_stub(lsa, &addressing->prefixes[i]);
        else
            lsa[ROUTER_AT_FLAGS] = ROUTER_FLAG_E;
    }
    return lsa;
}

/* Nested prefixes such as 10.1.0.0/16 and /24 must not share a Link State ID (appendix E). Setting
 * the host bits of those whose last bit is 0 gives each its own, whatever else is announced: the
 * run of equal bits at the end of an ID tells the length. */
static uint32_t external_id(const struct prefix *prefix)
{
    uint32_t host_bits = ~netmask_of(prefix->length);

    return !prefix->length || ip_number(prefix) & (host_bits + 1) ? ip_number(prefix)
                                                                  : ip_number(prefix) | host_bits;
}

/* Premature ageing (14.1). */
static void flush(struct ospf *ospf, slot_t slot)
{
    const struct held_lsa *lsa = database_get(&ospf->database, slot);

    if (lsa && !held_is_flushed(lsa))
        ospf_install(ospf, slot, lsa->bytes, MAX_AGE, NULL);
}

/* The first LSA waits a little for the adjacencies, since a second would have to wait longer. */
static usec_t origination_time(const struct ospf *ospf)
{
    usec_t hello = ospf->router->config.settings.hello;
    usec_t time = 0;

    if (ospf->originated_at)
        return ospf->originated_at + MIN_LS_INTERVAL;
    NEIGHBOR_FOREACH (neighbor, ospf->router) {
        const struct adjacency *adjacency = neighbor->routing;
        if (adjacency && adjacency->state != STATE_FULL)
            return ospf->started_at + hello;
        if (!adjacency && neighbor->config.status == LINK_UP)
            time = ospf->started_at + hello / 2;
    }
    return time;
}

/* Whether it is one that we made, and young enough. If so, we look again when it is due. */
static bool is_fresh(struct ospf *ospf, const struct held_lsa *held)
{
    struct router *router = ospf->router;
    usec_t due = held->installed_at + router->config.settings.refresh;

    if (!held->was_made_here || due <= router->now)
        return false;
    timer_set_by(&router->timers, &ospf->refresh, due);
    return true;
}

static void review_lsa(struct review *review, uint8_t *lsa)
{
    struct ospf *ospf = review->ospf;
    slot_t slot = database_slot(&ospf->database, ospf_lsa_key(lsa));
    const struct held_lsa *held = database_get(&ospf->database, slot);

    if (slot == NO_SLOT) {
        report_complaint(ospf->router, "cannot originate an LSA: the database is full");
        return;
    }
    node_set_add(&review->wanted, slot);
    if (held && is_fresh(ospf, held) && ospf_lsa_same_contents(held->bytes, lsa))
        return;
    review->has_found_news = true;
    int32_t last = held ? ospf_lsa_instance(held->bytes).sequence : ospf->retired_sequence;
    /* After the last sequence number, the LSA must be gone before the first is used (12.1.6). */
    if (review->mends && last == MAX_SEQUENCE) {
        flush(ospf, slot);
    } else if (review->mends) {
        put32(lsa + LSA_AT_SEQUENCE, (uint32_t)(last + 1));
        ospf_lsa_set_checksum(lsa);
        ospf_install(ospf, slot, lsa, 0, NULL);
        database_get(&ospf->database, slot)->was_made_here = true;
    }
}

/* 12.4.4, with a metric of 0. */
static void review_external(struct review *review, const struct prefix *prefix)
{
    uint8_t lsa[EXTERNAL_FIXED] = {0};

    write_header(lsa, review->ospf, LSA_EXTERNAL, external_id(prefix));
    put16(lsa + LSA_AT_LENGTH, sizeof lsa);
    put32(lsa + LSA_AT_MASK, netmask_of(prefix->length));
    review_lsa(review, lsa);
}

/* What we have withdrawn, or said in an earlier life, is flushed (13.4). */
static void review_leftovers(struct review *review)
{
    struct ospf *ospf = review->ospf;

    for (slot_t slot = 0; slot < ospf->database.count; slot++) {
        const struct slot *each = &ospf->database.slots[slot];
        if (each->key.origin != ospf->router_id || !each->lsa || held_is_flushed(each->lsa) ||
            node_set_has(&review->wanted, slot))
            continue;
        review->has_found_news = true;
        if (review->mends)
            flush(ospf, slot);
    }
}

/* True if any was not as it should be. */
static bool review_all(struct ospf *ospf, bool mends)
{
    const struct addressing *addressing = &ospf->router->config.addressing;
    struct review review = {.ospf = ospf, .mends = mends};
    AUTO_FREE uint8_t *router_lsa = describe_links(ospf);

    review_lsa(&review, router_lsa);
    for (size_t i = 0; i < addressing->prefix_count; i++)
        if (!is_host_route(&addressing->prefixes[i]))
            review_external(&review, &addressing->prefixes[i]);
    review_leftovers(&review);
    node_set_free(&review.wanted);
    return review.has_found_news;
}

void ospf_originate(struct ospf *ospf)
{
    if (ospf->must_originate)
        ospf->holds_news_back = review_all(ospf, false);
    ospf->must_originate = false;
    while (ospf->holds_news_back && ospf_is_time(ospf, origination_time(ospf))) {
        review_all(ospf, true);
        ospf->originated_at = ospf->router->now;
        ospf->holds_news_back = review_all(ospf, false);
    }
}

void ospf_refresh(void *owner)
{
    ((struct ospf *)owner)->must_originate = true;
}

/* An LSA that reaches MaxAge is flooded once more, so that all drop it together. */
void ospf_age(void *owner)
{
    struct ospf *ospf = owner;
    struct router *router = ospf->router;

    for (slot_t slot = 0; slot < ospf->database.count; slot++) {
        const struct held_lsa *lsa = database_get(&ospf->database, slot);
        if (!lsa)
            continue;
        if (held_expires_at(lsa) > router->now)
            timer_set_by(&router->timers, &ospf->aging, held_expires_at(lsa));
        else if (held_is_flushed(lsa))
            node_set_add(&ospf->flushed, slot);
        else
            flush(ospf, slot);
    }
}

static bool awaits_ack(const struct ospf *ospf, slot_t slot)
{
    ADJACENCY_FOREACH (adjacency, ospf)
        if (retransmission_has(adjacency, slot))
            return true;
    return false;
}

/* Others may keep a flushed LSA for longer, so ours go on from its number if they come back. */
static void note_retirement(struct ospf *ospf, const struct held_lsa *lsa)
{
    int32_t sequence = ospf_lsa_instance(lsa->bytes).sequence;

    if (ospf_lsa_key(lsa->bytes).origin == ospf->router_id && sequence > ospf->retired_sequence)
        ospf->retired_sequence = sequence < MAX_SEQUENCE ? sequence : INITIAL_SEQUENCE - 1;
}

/* Not if it keeps the next sequence number waiting (12.1.6), or takes room that may be needed. */
static bool must_linger(const struct ospf *ospf, const struct held_lsa *lsa)
{
    return ospf->router->now < held_expires_at(lsa) &&
           ospf_lsa_instance(lsa->bytes).sequence != MAX_SEQUENCE &&
           ospf->database.count - ospf->database.vacant.count < PREFIXES_MAX / 4;
}

/* It goes when all have acknowledged it and nobody could still ask for it. */
void ospf_remove_flushed(struct ospf *ospf)
{
    if (!ospf->flushed.count || ospf_is_exchanging(ospf))
        return;
    for (slot_t slot = 0; slot < ospf->database.count; slot++) {
        const struct held_lsa *lsa = database_get(&ospf->database, slot);
        if (!node_set_has(&ospf->flushed, slot) || awaits_ack(ospf, slot))
            continue;
        node_set_remove(&ospf->flushed, slot);
        if (must_linger(ospf, lsa)) {
            timer_set_by(&ospf->router->timers, &ospf->aging, held_expires_at(lsa));
        } else {
            note_retirement(ospf, lsa);
            database_remove(&ospf->database, slot);
        }
    }
}
