/* What to make of the LSAs and acknowledgements that arrive (13). */
#include "routerd/routing/ospf/ospf.h"

bool ospf_is_exchanging(const struct ospf *ospf)
{
    ADJACENCY_FOREACH (adjacency, ospf)
        if (adjacency->state == STATE_EXCHANGE || adjacency->state == STATE_LOADING)
            return true;
    return false;
}

/* 13.2 */
static bool changes_routes(const struct held_lsa *old, const uint8_t *lsa, uint16_t age)
{
    if (!old || held_is_flushed(old))
        return age < MAX_AGE;
    return age == MAX_AGE || !ospf_lsa_same_contents(old->bytes, lsa);
}

/* Steps 5b to 5d of 13, and 13.3. */
void ospf_install(struct ospf *ospf, slot_t slot, const uint8_t *lsa, uint16_t age,
                  const struct adjacency *from)
{
    struct router *router = ospf->router;

    ospf->must_compute |= changes_routes(database_get(&ospf->database, slot), lsa, age);
    struct held_lsa *held = database_install(&ospf->database, slot, lsa, age, router->now);
    held->was_flooded = from && !node_set_has(&from->exchange.wanted, slot);
    (age == MAX_AGE ? node_set_add : node_set_remove)(&ospf->flushed, slot);
    if (age < MAX_AGE)
        timer_set_by(&router->timers, &ospf->aging, held_expires_at(held));
    ADJACENCY_FOREACH (adjacency, ospf) {
        retransmission_remove(adjacency, slot);
        if (adjacency->state >= STATE_EXCHANGE &&
            exchange_note_arrival(adjacency, slot, ospf_lsa_instance(held->bytes)) &&
            adjacency != from)
            node_set_add(&adjacency->flooding.to_send, slot);
    }
}

/* Step 5. One that follows too closely on the last is not acknowledged, and so comes again. */
static void receive_newer(struct adjacency *from, const uint8_t *lsa, const struct held_lsa *held)
{
    struct ospf *ospf = from->ospf;
    struct lsa_key key = ospf_lsa_key(lsa);

    if (held && held->was_flooded && ospf->router->now - held->installed_at < MIN_LS_ARRIVAL)
        return;
    transmit_ack_later(from, lsa);
    slot_t slot = database_slot(&ospf->database, key);
    if (slot == NO_SLOT) {
        report_complaint(ospf->router, "dropped an LSA from %s: the database is full",
                         from->neighbor->config.name);
        return;
    }
    ospf_install(ospf, slot, lsa, ospf_lsa_instance(lsa).age, from);
    /* One from our earlier life must be superseded or flushed (13.4). */
    ospf->must_originate |= key.origin == ospf->router_id;
}

/* Step 8: the neighbour is behind, so it gets our copy. */
static void receive_older(struct adjacency *from, slot_t slot, const struct held_lsa *held)
{
    bool is_wrapping =
        held_is_flushed(held) && ospf_lsa_instance(held->bytes).sequence == MAX_SEQUENCE;

    if (!is_wrapping && from->ospf->router->now - held->sent_at >= MIN_LS_ARRIVAL)
        node_set_add(&from->flooding.to_answer, slot);
}

static void receive_lsa(struct adjacency *from, const uint8_t *lsa)
{
    struct ospf *ospf = from->ospf;
    struct lsa_instance its = ospf_lsa_instance(lsa);
    slot_t slot = database_find(&ospf->database, ospf_lsa_key(lsa));
    const struct held_lsa *held = database_get(&ospf->database, slot);
    int order = held ? ospf_lsa_compare(its, held_instance(held, ospf->router->now)) : 1;

    /* Step 4: there is nothing to flush, so it goes no further. But see FLUSH_LINGERS. */
    if (!held && its.age == MAX_AGE && !ospf_is_exchanging(ospf)) {
        transmit_ack_later(from, lsa);
        if ((slot = database_slot(&ospf->database, ospf_lsa_key(lsa))) == NO_SLOT)
            return;
        database_install(&ospf->database, slot, lsa, MAX_AGE, ospf->router->now);
        node_set_add(&ospf->flushed, slot);
        return;
    }
    if (order > 0)
        receive_newer(from, lsa, held);
    else if (node_set_has(&from->exchange.wanted, slot)) /* step 6 */
        adjacency_enter(from, STATE_EXSTART, "it sent an older LSA than it had described");
    else if (order < 0)
        receive_older(from, slot, held);
    else if (!retransmission_remove(from,
                                    slot)) /* step 7: copies that cross acknowledge each other */
        transmit_ack_later(from, lsa);
}

bool flood_receive_update(struct adjacency *from, struct body body)
{
    size_t at = UPDATE_FIXED;
    bool is_sound = true;

    if (body.length < UPDATE_FIXED)
        return false;
    from->flooding.updates_to_ack++;
    for (uint32_t left = get32(body.bytes); left > 0 && from->state >= STATE_EXCHANGE; left--) {
        const uint8_t *lsa = body.bytes + at;
        if (body.length - at < LSA_HEADER || ospf_lsa_length(lsa) < LSA_HEADER ||
            ospf_lsa_length(lsa) > body.length - at)
            return false;
        at += ospf_lsa_length(lsa);
        /* Steps 2 and 1: a bad LSA does not spoil the others. */
        if (!ospf_lsa_type_is_known(lsa[LSA_AT_TYPE]))
            from->ospf->router->counters.unknown_messages++;
        else if (ospf_lsa_is_sound(lsa))
            receive_lsa(from, lsa);
        else
            is_sound = false;
    }
    return is_sound;
}

/* 13.7 */
bool flood_receive_ack(struct adjacency *from, struct body body)
{
    struct ospf *ospf = from->ospf;

    if (body.length % LSA_HEADER)
        return false;
    from->flooding.updates_unanswered = from->flooding.timeouts = 0;
    for (const uint8_t *header = body.bytes; header < body.bytes + body.length;
         header += LSA_HEADER) {
        slot_t slot = database_find(&ospf->database, ospf_lsa_key(header));
        const struct held_lsa *held = database_get(&ospf->database, slot);
        if (held && ospf_lsa_compare(ospf_lsa_instance(header),
                                     held_instance(held, ospf->router->now)) == 0)
            retransmission_remove(from, slot);
    }
    return true;
}
