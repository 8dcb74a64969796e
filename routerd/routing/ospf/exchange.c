/* The database exchange: descriptions (10.6, 10.8), and requests for what they show to be missing
 * (10.7, 10.9). The router with the higher ID is the master. It numbers the descriptions and sends
 * them again, and the slave answers each with one of its own. */
#include "common/base/memory.h"
#include "routerd/routing/ospf/ospf.h"

enum {
    AT_FLAGS = IP_HEADER + OSPF_HEADER + DD_AT_FLAGS,
    ALL_FLAGS = DD_INIT | DD_MORE | DD_MASTER
};

/* In the RFC a slave only answers. But one that took a late copy of an old opening bid has no
 * master, and would wait for ever. So it too repeats itself, after a long silence. */
static void send_last(struct adjacency *to)
{
    struct exchange_state *exchange = &to->exchange;

    ip_message_send(to->neighbor, (uint8_t *)exchange->last_sent.data, exchange->last_sent.length);
    if (to->state <= STATE_EXCHANGE)
        timer_set(&to->ospf->router->timers, &exchange->resend,
                  ospf_resend_time(to) + (exchange->is_master ? 0 : to->neighbor->peer_dead));
}

static void send_last_again(void *owner)
{
    struct adjacency *to = owner;

    to->ospf->router->counters.retransmissions++;
    send_last(to);
}

/* True if there are more than fit. What arrives meanwhile is flooded to the neighbour, so one pass
 * through the database does for the RFC's summary list. */
static bool add_headers(struct adjacency *to)
{
    struct ospf *ospf = to->ospf;

    for (slot_t *slot = &to->exchange.next_to_describe; *slot < ospf->database.count; ++*slot) {
        const struct held_lsa *lsa = database_get(&ospf->database, *slot);
        if (!lsa || held_is_flushed(lsa))
            continue;
        if (!ospf_packet_has_room(ospf, LSA_HEADER))
            return true;
        put16(memcpy(ospf_packet_add(ospf, LSA_HEADER), lsa->bytes, LSA_HEADER),
              held_instance(lsa, ospf->router->now).age);
    }
    to->exchange.next_to_describe = NO_SLOT;
    return false;
}

static void send_description(struct adjacency *to)
{
    struct ospf *ospf = to->ospf;
    struct exchange_state *exchange = &to->exchange;

    ospf_packet_begin(ospf, OSPF_DESCRIPTION);
    uint8_t *fixed = ospf_packet_add(ospf, DD_FIXED);
    put16(fixed, IP_LINK_MTU);
    fixed[DD_AT_OPTIONS] = OSPF_OPTION_E;
    put32(fixed + DD_AT_SEQUENCE, exchange->sequence);
    int flags = to->state == STATE_EXSTART
                    ? ALL_FLAGS
                    : (add_headers(to) ? DD_MORE : 0) | (exchange->is_master ? DD_MASTER : 0);
    ospf->packet.data[AT_FLAGS] = (char)flags;
    ospf_packet_finish(to);
    buffer_truncate(&exchange->last_sent, 0);
    buffer_add(&exchange->last_sent, ospf->packet.data, ospf->packet.length);
    send_last(to);
}

static void ask_again(void *owner)
{
    struct adjacency *adjacency = owner;

    adjacency->ospf->router->counters.retransmissions++;
    node_set_free(&adjacency->exchange.asked);
}

void exchange_begin(struct adjacency *adjacency)
{
    struct exchange_state *exchange = &adjacency->exchange;

    exchange->sequence++;
    exchange->is_master = true;
    exchange->resend = (struct timer){.fire = send_last_again, .owner = adjacency};
    exchange->ask_again = (struct timer){.fire = ask_again, .owner = adjacency};
    send_description(adjacency);
}

static void clear_requests(struct adjacency *adjacency)
{
    struct exchange_state *exchange = &adjacency->exchange;

    timer_cancel(&adjacency->ospf->router->timers, &exchange->ask_again);
    node_set_free(&exchange->wanted);
    node_set_free(&exchange->asked);
    free(exchange->described);
    exchange->described = NULL;
    exchange->described_capacity = 0;
}

void exchange_clear(struct adjacency *adjacency)
{
    struct exchange_state *exchange = &adjacency->exchange;

    clear_requests(adjacency);
    timer_cancel(&adjacency->ospf->router->timers, &exchange->resend);
    buffer_free(&exchange->last_sent);
    *exchange =
        (struct exchange_state){.sequence = exchange->sequence, .last_bid = exchange->last_bid};
}

/* False if an LSA is of an unknown type. */
static bool note_wanted(struct adjacency *from, struct body body)
{
    struct ospf *ospf = from->ospf;
    struct exchange_state *exchange = &from->exchange;

    for (size_t at = DD_FIXED; at < body.length; at += LSA_HEADER) {
        struct lsa_key key = ospf_lsa_key(body.bytes + at);
        struct lsa_instance its = ospf_lsa_instance(body.bytes + at);
        if (!ospf_lsa_type_is_known(key.type))
            return false;
        slot_t slot = database_slot(&ospf->database, key);
        const struct held_lsa *ours = database_get(&ospf->database, slot);
        if (slot == NO_SLOT ||
            (ours && ospf_lsa_compare(its, held_instance(ours, ospf->router->now)) <= 0))
            continue;
        RESERVE(exchange->described, exchange->described_capacity, (size_t)slot + 1);
        exchange->described[slot] = its;
        node_set_add(&exchange->wanted, slot);
    }
    return true;
}

static void accept_description(struct adjacency *from, struct description its, struct body body)
{
    struct exchange_state *exchange = &from->exchange;

    exchange->last_received = its;
    if (!note_wanted(from, body)) {
        adjacency_enter(from, STATE_EXSTART, "it described an LSA of an unknown type");
        return;
    }
    exchange->sequence = its.sequence + exchange->is_master;
    if (!exchange->is_master)
        send_description(from);
    if (exchange->next_to_describe == NO_SLOT && !(its.flags & DD_MORE)) {
        timer_cancel(&from->ospf->router->timers, &exchange->resend);
        adjacency_enter(from, STATE_LOADING, NULL);
    } else if (exchange->is_master) {
        send_description(from);
    }
}

/* In ExStart, both claim to be the master until the one with the lower ID gives in. */
static void negotiate(struct adjacency *from, struct description its, struct body body)
{
    struct ospf *ospf = from->ospf;
    struct exchange_state *exchange = &from->exchange;
    bool outranks_us = from->router_id > ospf->router_id;

    if (outranks_us ? its.flags != ALL_FLAGS || body.length > DD_FIXED
                    : its.flags & (DD_INIT | DD_MASTER) || its.sequence != exchange->sequence)
        return;
    exchange->is_master = !outranks_us;
    timer_cancel(&ospf->router->timers, &exchange->resend);
    adjacency_enter(from, STATE_EXCHANGE, NULL);
    /* LSAs at MaxAge are flooded rather than described (10.3). So are all if this is a late copy of
     * a bid that we have answered: the master would take our new answer for a copy of the old one.
     */
    bool is_old_bid = outranks_us && its.sequence == exchange->last_bid;
    if (outranks_us)
        exchange->last_bid = its.sequence;
    for (slot_t slot = 0; slot < ospf->database.count; slot++) {
        const struct held_lsa *lsa = database_get(&ospf->database, slot);
        if (lsa && (is_old_bid || held_is_flushed(lsa)))
            node_set_add(&from->flooding.to_send, slot);
    }
    accept_description(from, its, body);
}

static bool is_duplicate(const struct exchange_state *exchange, struct description its)
{
    const struct description *last = &exchange->last_received;

    return its.flags == last->flags && its.options == last->options &&
           its.sequence == last->sequence;
}

static bool is_next(const struct exchange_state *exchange, struct description its)
{
    return !(its.flags & DD_INIT) && !(its.flags & DD_MASTER) == exchange->is_master &&
           its.options == exchange->last_received.options &&
           its.sequence == exchange->sequence + !exchange->is_master;
}

bool exchange_receive_description(struct adjacency *from, struct body body)
{
    if (body.length < DD_FIXED || (body.length - DD_FIXED) % LSA_HEADER)
        return false;
    struct description its = {body.bytes[DD_AT_OPTIONS], body.bytes[DD_AT_FLAGS] & ALL_FLAGS,
                              get32(body.bytes + DD_AT_SEQUENCE)};
    if (get16(body.bytes) > IP_LINK_MTU) {
        report_complaint(from->ospf->router,
                         "ignored an OSPF description from %s: its MTU is %u, "
                         "and the link's is %d",
                         from->neighbor->config.name, get16(body.bytes), IP_LINK_MTU);
        return true;
    }
    if (from->state == STATE_INIT)
        adjacency_enter(from, STATE_EXSTART, NULL);
    if (from->state == STATE_EXSTART) {
        negotiate(from, its, body);
    } else if (is_duplicate(&from->exchange, its)) {
        if (!from->exchange.is_master)
            send_last_again(from);
    } else if (from->state == STATE_EXCHANGE && is_next(&from->exchange, its)) {
        accept_description(from, its, body);
    } else {
        adjacency_enter(from, STATE_EXSTART, "a description came out of sequence");
        /* If it has begun anew, this is its opening bid, and would take a while to come again. */
        negotiate(from, its, body);
    }
    return true;
}

bool exchange_receive_request(struct adjacency *from, struct body body)
{
    const struct database *database = &from->ospf->database;

    if (body.length % REQUEST_ENTRY)
        return false;
    for (size_t at = 0; at < body.length && from->state >= STATE_EXCHANGE; at += REQUEST_ENTRY) {
        const uint8_t *entry = body.bytes + at;
        slot_t slot = database_find(
            database, (struct lsa_key){get32(entry), get32(entry + 4), get32(entry + 8)});
        if (database_get(database, slot))
            node_set_add(&from->flooding.to_answer, slot);
        else
            adjacency_enter(from, STATE_EXSTART, "it asked for an LSA that we do not hold");
    }
    return true;
}

static void send_request(struct adjacency *to)
{
    struct ospf *ospf = to->ospf;
    struct exchange_state *exchange = &to->exchange;

    ospf_packet_begin(ospf, OSPF_REQUEST);
    for (slot_t slot = 0; slot < ospf->database.count && ospf_packet_has_room(ospf, REQUEST_ENTRY);
         slot++) {
        if (!node_set_has(&exchange->wanted, slot))
            continue;
        struct lsa_key key = ospf->database.slots[slot].key;
        uint8_t *entry = ospf_packet_add(ospf, REQUEST_ENTRY);
        put32(entry, key.type);
        put32(entry + 4, key.id);
        put32(entry + 8, key.origin);
        node_set_add(&exchange->asked, slot);
    }
    ospf_packet_send(to);
    timer_set(&ospf->router->timers, &exchange->ask_again, ospf_resend_time(to));
}

/* One request is under way at a time. */
void exchange_advance(struct adjacency *adjacency)
{
    struct exchange_state *exchange = &adjacency->exchange;

    if (exchange->asked.count)
        return;
    timer_cancel(&adjacency->ospf->router->timers, &exchange->ask_again);
    if (exchange->wanted.count) {
        send_request(adjacency);
    } else if (adjacency->state == STATE_LOADING) {
        clear_requests(adjacency);
        adjacency_enter(adjacency, STATE_FULL, NULL);
    }
}

/* 13.3, step 1b */
bool exchange_note_arrival(struct adjacency *adjacency, slot_t slot, struct lsa_instance instance)
{
    struct exchange_state *exchange = &adjacency->exchange;

    if (!node_set_has(&exchange->wanted, slot))
        return true;
    int order = ospf_lsa_compare(instance, exchange->described[slot]);
    if (order >= 0) {
        node_set_remove(&exchange->wanted, slot);
        node_set_remove(&exchange->asked, slot);
    }
    return order > 0;
}
