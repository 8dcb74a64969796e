#include "routerd/forwarding/circuit/stream.h"

#include "common/base/memory.h"

enum {
    WINDOW = 64,
    /* A flow leaves these to pings and probes. */
    BUFFERS_SPARED = 4,
    BACKOFF_MAX = 4,

    AT_ASK = 1,
    AT_RECEIVED = 4,
    AT_LIMIT = 8,
    AT_MARKS = 12,
    WINDOW_PACKET_SIZE = 20,
};

#define TIMEOUT_MARGIN (10 * MILLISECOND)

struct slot {
    uint32_t length; /* 0: empty */
    bool arrived;    /* at the next router, beyond a gap */
    uint64_t turn;   /* of its latest transmission */
    usec_t lost_at;  /* 0 unless it was overtaken */
};

/* The numbers wrap, and freed <= sent <= received <= freed + WINDOW. */
struct stream {
    struct leg *in;
    uint32_t freed;    /* all below this are acknowledged, or delivered */
    uint32_t sent;     /* all below this have left once */
    uint32_t received; /* all below this have come */
    uint32_t limit;    /* the next router has room for all below this */
    uint64_t last_turn;
    bool window_due;
    unsigned timeouts; /* in a row */
    struct timer timer;
    struct timer overtaken;
    struct slot slots[WINDOW];
    uint8_t (*buffers)[PACKET_MAX];
};

static struct router *router_of(const struct stream *stream)
{
    return stream->in->circuit->all->router;
}

static struct packet stored(struct stream *stream, uint32_t number)
{
    struct packet packet = {0};

    packet_parse(stream->buffers[number % WINDOW], stream->slots[number % WINDOW].length, &packet);
    return packet;
}

static void send_window(struct stream *stream, bool ask)
{
    uint8_t bytes[WINDOW_PACKET_SIZE] = {KIND_WINDOW, ask};
    uint64_t marks = 0;

    for (uint32_t number = stream->received; number != stream->freed + WINDOW; number++)
        if (stream->slots[number % WINDOW].length)
            marks |= (uint64_t)1 << (number - stream->received);
    put16(bytes + AT_LABEL, stream->in->peer_label);
    put32(bytes + AT_RECEIVED, stream->in->first + stream->received);
    put32(bytes + AT_LIMIT, stream->in->first + stream->freed + WINDOW);
    put64(bytes + AT_MARKS, marks);
    stream->window_due = false;
    emulation_send_routing(stream->in->neighbor, bytes, sizeof bytes);
}

static void owe_window(struct stream *stream)
{
    stream->window_due = stream->in->neighbor != NULL;
    stream->in->circuit->all->windows_due = true;
}

void stream_settle(struct stream *stream)
{
    if (stream->window_due)
        send_window(stream, false);
}

static void transmit(struct stream *stream, uint32_t number)
{
    struct packet packet = stored(stream, number);

    stream->slots[number % WINDOW].turn = ++stream->last_turn;
    stream->slots[number % WINDOW].lost_at = 0;
    put32(packet.bytes + AT_SEQUENCE, leg_opposite(stream->in)->first + number);
    leg_pass_on(stream->in, &packet);
}

static void retransmit(struct stream *stream, uint32_t number)
{
    stream->in->circuit->all->resent++;
    data_plane_of(router_of(stream))->copied++;
    transmit(stream, number);
}

static void restart_timer(struct stream *stream)
{
    struct router *router = router_of(stream);
    const struct neighbor *next = leg_opposite(stream->in)->neighbor;

    if (stream->freed == stream->received) {
        timer_cancel(&router->timers, &stream->timer);
        return;
    }
    usec_t round_trip = neighbor_round_trip(next);
    if (next->channel.round_trip > round_trip)
        round_trip = next->channel.round_trip;
    timer_set(&router->timers, &stream->timer,
              router->now + emulation_queueing_delay(next) + round_trip +
                  (TIMEOUT_MARGIN << stream->timeouts));
}

/* The newest goes again, since the answer to it shows which others are missing. With nothing
 * outstanding it is the news of room that may have been lost. */
static void time_out(void *owner)
{
    struct stream *stream = owner;
    uint32_t newest = stream->freed;

    for (uint32_t number = stream->freed; number != stream->sent; number++)
        if (!stream->slots[number % WINDOW].arrived)
            newest = number;
    if (stream->freed == stream->sent)
        send_window(leg_opposite(stream->in)->stream, true);
    else
        retransmit(stream, newest);
    stream->timeouts += stream->timeouts < BACKOFF_MAX;
    restart_timer(stream);
}

static void free_below(struct stream *stream, uint32_t number)
{
    for (; stream->freed != number; stream->freed++)
        stream->slots[stream->freed % WINDOW] = (struct slot){0};
    owe_window(stream);
}

static void move_on(struct stream *stream)
{
    bool is_last = !leg_opposite(stream->in)->neighbor;

    while (stream->sent != stream->received && (is_last || stream->sent != stream->limit)) {
        leg_count(stream->in);
        transmit(stream, stream->sent++);
    }
    if (is_last)
        free_below(stream, stream->sent);
    else if (!timer_is_set(&stream->timer))
        restart_timer(stream);
}

static void store(struct stream *stream, uint32_t number, const struct packet *packet)
{
    memcpy(stream->buffers[number % WINDOW], packet->bytes, packet->length);
    stream->slots[number % WINDOW].length = (uint32_t)packet->length;
    while (stream->received != stream->freed + WINDOW &&
           stream->slots[stream->received % WINDOW].length)
        stream->received++;
    move_on(stream);
}

bool stream_has_room(const struct stream *stream)
{
    return stream->received - stream->freed < WINDOW - BUFFERS_SPARED;
}

enum drop stream_launch(struct stream *stream, struct packet *packet)
{
    if (stream->received - stream->freed == WINDOW)
        return packet_drop(router_of(stream), packet, DROP_QUEUE_FULL);
    store(stream, stream->received, packet);
    return DROP_NONE;
}

void stream_receive(struct stream *stream, const struct packet *packet)
{
    uint32_t number = get32(packet->bytes + AT_SEQUENCE) - stream->in->first;

    owe_window(stream);
    if (number - stream->freed >= WINDOW || stream->slots[number % WINDOW].length)
        packet_drop(router_of(stream), packet, DROP_DUPLICATE);
    else
        store(stream, number, packet);
}

static void resend_lost(void *owner)
{
    struct stream *stream = owner;
    struct router *router = router_of(stream);

    for (uint32_t number = stream->freed; number != stream->sent; number++) {
        const struct slot *slot = &stream->slots[number % WINDOW];
        if (slot->arrived || !slot->lost_at)
            continue;
        if (slot->lost_at <= router->now)
            retransmit(stream, number);
        else
            timer_set_by(&router->timers, &stream->overtaken, slot->lost_at);
    }
}

/* A packet is lost if one that left after it has arrived, and jitter cannot be the reason. */
static void resend_overtaken(struct stream *stream, uint64_t arrived_turn)
{
    const struct neighbor *next = leg_opposite(stream->in)->neighbor;
    usec_t patience = next->config.quality.in_order ? 0 : neighbor_reorder_time(next);

    for (uint32_t number = stream->freed; number != stream->sent; number++) {
        struct slot *slot = &stream->slots[number % WINDOW];
        if (!slot->lost_at && slot->turn < arrived_turn)
            slot->lost_at = router_of(stream)->now + patience;
    }
    resend_lost(stream);
}

static void take_window(struct stream *stream, uint32_t received, uint32_t limit, uint64_t marks)
{
    uint64_t latest = 0;

    if (received - stream->freed > stream->sent - stream->freed || limit - received > WINDOW)
        return;
    if (limit - stream->limit <= WINDOW * 2)
        stream->limit = limit;
    for (uint32_t number = stream->freed; number != stream->sent; number++) {
        struct slot *slot = &stream->slots[number % WINDOW];
        bool is_below = number - stream->freed < received - stream->freed;
        if (slot->arrived || !(is_below || marks >> (number - received) & 1))
            continue;
        slot->arrived = true;
        latest = slot->turn > latest ? slot->turn : latest;
    }
    if (received != stream->freed)
        free_below(stream, received);
    resend_overtaken(stream, latest);
    uint32_t sent_before = stream->sent;
    move_on(stream);
    if (latest || stream->sent != sent_before) {
        stream->timeouts = 0;
        restart_timer(stream);
    }
}

bool circuit_receive_window(struct neighbor *from, const uint8_t *bytes, size_t length)
{
    if (length != WINDOW_PACKET_SIZE)
        return false;
    const struct leg *leg = leg_for_label(from, get16(bytes + AT_LABEL));
    if (!leg || !leg->stream)
        return true;
    if (bytes[AT_ASK])
        owe_window(leg->stream);
    take_window(leg_opposite(leg)->stream, get32(bytes + AT_RECEIVED) - leg->first,
                get32(bytes + AT_LIMIT) - leg->first, get64(bytes + AT_MARKS));
    return true;
}

void stream_create(struct leg *in)
{
    struct stream *stream = allocate(1, sizeof *stream);

    stream->in = in;
    stream->limit = WINDOW;
    stream->timer = (struct timer){.fire = time_out, .owner = stream};
    stream->overtaken = (struct timer){.fire = resend_lost, .owner = stream};
    /* Not zeroed: pages that no packet touches cost nothing. */
    stream->buffers = reallocate(NULL, WINDOW, PACKET_MAX);
    in->stream = stream;
}

void stream_free(struct stream *stream)
{
    if (!stream)
        return;
    for (uint32_t number = stream->sent; number != stream->freed + WINDOW; number++) {
        if (!stream->slots[number % WINDOW].length)
            continue;
        struct packet packet = stored(stream, number);
        packet_drop(router_of(stream), &packet, DROP_NO_CIRCUIT);
    }
    timer_cancel(&router_of(stream)->timers, &stream->timer);
    timer_cancel(&router_of(stream)->timers, &stream->overtaken);
    free(stream->buffers);
    free(stream);
}
