/* Sending updates (13.3), acknowledgements (13.5) and retransmissions (13.6). */
#include "routerd/routing/ospf/ospf.h"

enum { AT_LSA_COUNT = IP_HEADER + OSPF_HEADER, BACKOFF_MAX = 3 };

bool retransmission_has(const struct adjacency *adjacency, slot_t slot)
{
    const struct flooding_state *flooding = &adjacency->flooding;

    return node_set_has(&flooding->to_send, slot) || node_set_has(&flooding->sent_early, slot) ||
           node_set_has(&flooding->sent_late, slot);
}

bool retransmission_is_empty(const struct adjacency *adjacency)
{
    const struct flooding_state *flooding = &adjacency->flooding;

    return flooding->to_send.count + flooding->sent_early.count + flooding->sent_late.count == 0;
}

bool retransmission_remove(struct adjacency *adjacency, slot_t slot)
{
    struct flooding_state *flooding = &adjacency->flooding;
    bool was_sent =
        node_set_has(&flooding->sent_early, slot) || node_set_has(&flooding->sent_late, slot);

    node_set_remove(&flooding->to_send, slot);
    node_set_remove(&flooding->sent_early, slot);
    node_set_remove(&flooding->sent_late, slot);
    return was_sent;
}

static void move_all(struct node_set *from, struct node_set *to)
{
    for (slot_t slot; (slot = node_set_take(from)) != NO_NODE;)
        node_set_add(to, slot);
}

static void retransmit(void *owner)
{
    struct adjacency *to = owner;

    to->ospf->router->counters.retransmissions += to->flooding.sent_early.count > 0;
    to->flooding.updates_unanswered = 0;
    /* Unless the link loses packets, the neighbour is more likely overloaded (RFC 4222, 2). */
    if (!to->neighbor->config.quality.loss && to->flooding.timeouts < BACKOFF_MAX)
        to->flooding.timeouts++;
    move_all(&to->flooding.sent_early, &to->flooding.to_send);
}

/* One timer serves the whole list. What is sent while it runs waits for its next round, so nothing
 * goes again sooner than RxmtInterval. */
static void time_retransmission(struct adjacency *to)
{
    struct flooding_state *flooding = &to->flooding;
    struct timers *timers = &to->ospf->router->timers;
    usec_t now = to->ospf->router->now;

    if (flooding->sent_early.count)
        return;
    timer_cancel(timers, &flooding->resend);
    move_all(&flooding->sent_late, &flooding->sent_early);
    flooding->resend = (struct timer){.fire = retransmit, .owner = to};
    if (flooding->sent_early.count)
        timer_set(timers, &flooding->resend,
                  now + ((ospf_resend_time(to) - now) << flooding->timeouts));
}

/* Fills one update from the set, and moves what it took to `sent` unless that is NULL. An LSA that
 * is too long for any packet goes alone. */
static void send_update(struct adjacency *to, struct node_set *slots, struct node_set *sent)
{
    struct ospf *ospf = to->ospf;
    usec_t now = ospf->router->now;
    uint32_t count = 0;

    ospf_packet_begin(ospf, OSPF_UPDATE);
    ospf_packet_add(ospf, UPDATE_FIXED);
    for (slot_t slot; (slot = node_set_any(slots)) != NO_NODE; node_set_remove(slots, slot)) {
        struct held_lsa *lsa = database_get(&ospf->database, slot);
        if (!lsa)
            continue;
        size_t length = ospf_lsa_length(lsa->bytes);
        if (count && !ospf_packet_has_room(ospf, length))
            break;
        unsigned age = held_instance(lsa, now).age + INF_TRANS_DELAY;
        put16(memcpy(ospf_packet_add(ospf, length), lsa->bytes, length),
              age < MAX_AGE ? (uint16_t)age : MAX_AGE);
        lsa->sent_at = now;
        count++;
        if (sent)
            node_set_add(sent, slot);
    }
    put32((uint8_t *)ospf->packet.data + AT_LSA_COUNT, count);
    if (count)
        ospf_packet_send(to);
}

static void send_acks(void *owner)
{
    struct adjacency *to = owner;
    struct ospf *ospf = to->ospf;
    struct flooding_state *flooding = &to->flooding;

    for (size_t at = 0; at < flooding->acks.length;) {
        ospf_packet_begin(ospf, OSPF_ACK);
        for (; at < flooding->acks.length && ospf_packet_has_room(ospf, LSA_HEADER);
             at += LSA_HEADER)
            buffer_add(&ospf->packet, flooding->acks.data + at, LSA_HEADER);
        ospf_packet_send(to);
    }
    buffer_free(&flooding->acks);
    flooding->updates_to_ack = 0;
    timer_cancel(&ospf->router->timers, &flooding->ack);
}

/* Acknowledgements wait a little for company, and longer where many routers share the machine. */
void transmit_ack_later(struct adjacency *to, const uint8_t *header)
{
    struct flooding_state *flooding = &to->flooding;
    struct router *router = to->ospf->router;
    usec_t delay = MILLISECOND + (usec_t)router->host.launch_size * 100;
    usec_t most = ospf_retransmit_interval(&router->config.settings) / 4;

    buffer_add(&flooding->acks, header, LSA_HEADER);
    if (timer_is_set(&flooding->ack))
        return;
    flooding->ack = (struct timer){.fire = send_acks, .owner = to};
    timer_set(&router->timers, &flooding->ack, router->now + (delay < most ? delay : most));
}

/* OSPF has no window, but a socket's buffer is small. So we borrow the channel's: after that many
 * updates the next waits for any acknowledgement. */
void transmit_pending(struct adjacency *to)
{
    struct flooding_state *flooding = &to->flooding;

    if (flooding->sent_early.count + flooding->sent_late.count == 0)
        flooding->updates_unanswered = 0;
    if (retransmission_is_empty(to))
        flooding->timeouts = 0;
    while (flooding->to_answer.count)
        send_update(to, &flooding->to_answer, NULL);
    while (flooding->to_send.count && flooding->updates_unanswered < to->neighbor->channel.window) {
        send_update(to, &flooding->to_send, &flooding->sent_late);
        flooding->updates_unanswered++;
    }
    time_retransmission(to);
    if (flooding->acks.length &&
        2 * (uint64_t)flooding->updates_to_ack >= channel_window_to_offer(to->ospf->router))
        send_acks(to);
}

void transmit_clear(struct adjacency *adjacency)
{
    struct flooding_state *flooding = &adjacency->flooding;

    timer_cancel(&adjacency->ospf->router->timers, &flooding->resend);
    timer_cancel(&adjacency->ospf->router->timers, &flooding->ack);
    node_set_free(&flooding->to_send);
    node_set_free(&flooding->sent_early);
    node_set_free(&flooding->sent_late);
    node_set_free(&flooding->to_answer);
    buffer_free(&flooding->acks);
    *flooding = (struct flooding_state){0};
}
