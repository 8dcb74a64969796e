#include "routerd/link/channel.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/link/neighbor.h"

/* Most acknowledgements ride on messages, or go after routing has settled. */
#define ACK_DELAY (300 * MILLISECOND)
#define TIMEOUT_MARGIN (10 * MILLISECOND)
enum { BACKOFF_MAX = 6, PADDED_FROM = 900, PADDED_TO = 1160 };

struct segment {
    struct segment *next;
    uint64_t number;
    usec_t sent_at;
    usec_t lost_at; /* 0 unless it was overtaken */
    bool resent;
    bool arrived; /* marked by the neighbour as waiting behind a gap */
    size_t length;
    char text[];
};

static struct segment *segment_create(uint64_t number, const char *text, size_t length)
{
    struct segment *segment = reallocate(NULL, 1, sizeof *segment + length);

    *segment = (struct segment){.number = number, .length = length};
    memcpy(segment->text, text, length);
    return segment;
}

static void segments_free(struct segment *segment)
{
    while (segment) {
        struct segment *next = segment->next;
        free(segment);
        segment = next;
    }
}

uint64_t channel_window_to_offer(const struct router *router)
{
    size_t share = router->host.receive_room / (router->config.neighbor_count + 1);

    return share < 1 ? 1 : share > WINDOW_MAX ? WINDOW_MAX : share;
}

void channel_set_window(struct neighbor *neighbor, uint64_t offered)
{
    neighbor->channel.window = offered < 1 ? 1 : offered > WINDOW_MAX ? WINDOW_MAX : offered;
}

void channel_reset(struct neighbor *neighbor)
{
    struct channel *channel = &neighbor->channel;

    timer_cancel(&neighbor->router->timers, &channel->resend);
    timer_cancel(&neighbor->router->timers, &channel->overtaken);
    timer_cancel(&neighbor->router->timers, &channel->ack);
    segments_free(channel->oldest);
    segments_free(channel->early);
    buffer_free(&channel->parts);
    *channel = (struct channel){0};
}

/* Between routers of one machine an acknowledgement costs two wake-ups, and loss is rare. Anywhere
 * else, quick repair matters more than saving datagrams. The routers of a large lab
 * wait long for their turn on a core. */
static usec_t ack_delay(const struct neighbor *neighbor)
{
    usec_t hello = neighbor->router->config.settings.hello;
    usec_t by_size = (usec_t)neighbor->router->host.launch_size * MILLISECOND;
    usec_t delay = by_size > ACK_DELAY ? by_size : ACK_DELAY;

    if (neighbor->config.quality.loss || !neighbor_is_local(neighbor))
        return 0;
    return hello < delay ? hello : delay;
}

static struct buffer *begin_with_ack(struct neighbor *neighbor, const char *type)
{
    struct channel *channel = &neighbor->channel;
    struct buffer *out = neighbor_begin_datagram(neighbor, type);
    uint64_t marks = 0;

    buffer_add_count(out, "ack", channel->received);
    for (const struct segment *early = channel->early; early; early = early->next)
        marks |= (uint64_t)1 << (early->number - channel->received - 1);
    if (marks)
        buffer_add_count(out, "also", marks);
    channel->unacknowledged = 0;
    channel->ack_now = false;
    timer_cancel(&neighbor->router->timers, &channel->ack);
    return out;
}

static void send_ack(void *owner)
{
    begin_with_ack(owner, "ack");
    neighbor_send_datagram(owner);
}

/* Datagrams of one size cross the kernel together, so those that are nearly full get one size. */
static void pad(const struct neighbor *neighbor, struct buffer *out)
{
    if (out->length < PADDED_FROM || !neighbor->router->host.sends_batches)
        return;
    while (out->length < PADDED_TO)
        buffer_add(out, "                ",
                   PADDED_TO - out->length < 16 ? PADDED_TO - out->length : 16);
}

static void transmit(struct neighbor *neighbor, struct segment *segment)
{
    struct buffer *out = begin_with_ack(neighbor, "message");

    buffer_add_count(out, "seq", segment->number);
    buffer_add_text(out, ",\"body\":");
    buffer_add(out, segment->text, segment->length);
    pad(neighbor, out);
    segment->sent_at = neighbor->router->now;
    neighbor_send_datagram(neighbor);
}

static void retransmit(struct neighbor *neighbor, struct segment *segment)
{
    segment->resent = true;
    segment->lost_at = 0;
    neighbor->router->counters.retransmissions++;
    transmit(neighbor, segment);
}

static void time_out(void *owner);

static void restart_timeout(struct neighbor *neighbor)
{
    struct channel *channel = &neighbor->channel;
    struct router *router = neighbor->router;
    usec_t round_trip = channel->round_trip;
    usec_t emulated = neighbor_round_trip(neighbor);
    usec_t timeout = 2 * (round_trip > emulated ? round_trip : emulated) + 2 * ack_delay(neighbor) +
                     TIMEOUT_MARGIN;
    usec_t backed_off = timeout << channel->timeouts;
    usec_t hello = router->config.settings.hello;

    if (channel->oldest == channel->unsent) {
        timer_cancel(&router->timers, &channel->resend);
        return;
    }
    /* Backing off past the hello interval would save nothing worth the wait. */
    if (backed_off > hello)
        backed_off = timeout > hello ? timeout : hello;
    channel->resend.fire = time_out;
    channel->resend.owner = neighbor;
    timer_set(&router->timers, &channel->resend, router->now + backed_off);
}

/* The neighbour may only be slow, so two go again, not the window. The answer to the newest shows
 * which others are missing. */
static void time_out(void *owner)
{
    struct neighbor *neighbor = owner;
    struct channel *channel = &neighbor->channel;
    struct segment *newest = channel->oldest;

    for (struct segment *sent = channel->oldest; sent != channel->unsent; sent = sent->next)
        if (!sent->arrived)
            newest = sent;
    retransmit(neighbor, channel->oldest);
    if (newest != channel->oldest)
        retransmit(neighbor, newest);
    if (channel->timeouts < BACKOFF_MAX)
        channel->timeouts++;
    restart_timeout(neighbor);
}

static void fill_window(struct neighbor *neighbor)
{
    struct channel *channel = &neighbor->channel;

    while (channel->unsent && channel->unsent->number - channel->acknowledged <= channel->window) {
        struct segment *segment = channel->unsent;
        channel->unsent = segment->next;
        transmit(neighbor, segment);
    }
    if (!timer_is_set(&channel->resend))
        restart_timeout(neighbor);
}

static void enqueue(struct channel *channel, const char *text, size_t length)
{
    struct segment *segment = segment_create(++channel->last_queued, text, length);

    if (channel->oldest)
        channel->newest->next = segment;
    else
        channel->oldest = segment;
    channel->newest = segment;
    if (!channel->unsent)
        channel->unsent = segment;
}

/* How much of the text fits one part once escaped, without splitting a character. */
static size_t part_length(const char *text, size_t length)
{
    size_t taken = 0;

    for (size_t used = 48; taken < length && used < MESSAGE_ROOM; taken++)
        used += text[taken] == '"' || text[taken] == '\\' ? 2 : 1;
    while (taken < length && ((unsigned char)text[taken] & 0xc0) == 0x80)
        taken--;
    return taken;
}

static void enqueue_parts(struct channel *channel, const char *text, size_t length)
{
    AUTO(buffer) part = {0};

    for (size_t at = 0, taken; at < length; at += taken) {
        taken = part_length(text + at, length - at);
        buffer_truncate(&part, 0);
        buffer_printf(&part, "{\"type\":\"part\",\"last\":%s,\"text\":",
                      at + taken == length ? "true" : "false");
        buffer_add_json_string(&part, text + at, taken);
        buffer_add_char(&part, '}');
        enqueue(channel, part.data, part.length);
    }
}

void channel_send(struct neighbor *neighbor, enum message_kind kind, const char *text,
                  size_t length)
{
    struct channel *channel = &neighbor->channel;

    if (!neighbor_is_up(neighbor))
        return;
    if (length <= MESSAGE_ROOM)
        enqueue(channel, text, length);
    else
        enqueue_parts(channel, text, length);
    if (kind == MESSAGE_NEWS)
        channel->last_news = channel->last_queued;
    neighbor->router->counters.messages_sent++;
    neighbor->router->counters.message_bytes_sent += length;
    fill_window(neighbor);
}

void channel_send_json(struct neighbor *neighbor, json_t *message)
{
    AUTO(buffer) text = {0};

    buffer_add_json(&text, message);
    channel_send(neighbor, MESSAGE_NEWS, buffer_text(&text), text.length);
    json_decref(message);
}

static void resend_lost(void *owner)
{
    struct neighbor *neighbor = owner;
    struct channel *channel = &neighbor->channel;

    channel->overtaken.fire = resend_lost;
    channel->overtaken.owner = neighbor;
    for (struct segment *sent = channel->oldest; sent != channel->unsent; sent = sent->next) {
        if (sent->arrived || !sent->lost_at)
            continue;
        if (sent->lost_at <= neighbor->router->now)
            retransmit(neighbor, sent);
        else
            timer_set_by(&neighbor->router->timers, &channel->overtaken, sent->lost_at);
    }
}

/* A message is lost if one that was sent after it has arrived, and jitter cannot be the reason. */
static void resend_overtaken(struct neighbor *neighbor, uint64_t marks)
{
    struct channel *channel = &neighbor->channel;
    const struct segment *latest = NULL;

    for (struct segment *sent = channel->oldest; sent != channel->unsent; sent = sent->next) {
        if (sent->arrived || !(marks >> (sent->number - channel->acknowledged - 1) & 1))
            continue;
        sent->arrived = true;
        latest = sent;
    }
    for (struct segment *sent = channel->oldest; latest && sent != latest; sent = sent->next)
        if (!sent->lost_at && (!sent->resent || sent->sent_at < latest->sent_at))
            sent->lost_at = neighbor->router->now + neighbor_reorder_time(neighbor);
    resend_lost(neighbor);
}

static void take_ack(struct neighbor *neighbor, uint64_t number, uint64_t marks)
{
    struct channel *channel = &neighbor->channel;
    uint64_t before = channel->acknowledged;
    usec_t sample = -1;

    while (channel->oldest != channel->unsent && channel->oldest->number <= number) {
        struct segment *done = channel->oldest;
        /* The ack of a repeated message could be for either copy (Karn's rule). */
        sample = done->resent || done->arrived ? -1 : neighbor->router->now - done->sent_at;
        channel->acknowledged = done->number;
        channel->oldest = done->next;
        free(done);
    }
    if (sample >= 0)
        channel->round_trip += (sample - channel->round_trip) / (channel->round_trip ? 4 : 1);
    if (marks && number == channel->acknowledged)
        resend_overtaken(neighbor, marks);
    if (channel->acknowledged > before) {
        channel->timeouts = 0;
        restart_timeout(neighbor);
        fill_window(neighbor);
    }
}

void channel_dispatch(struct neighbor *from, const struct token *message)
{
    struct error *flaw = &from->router->flaw;

    flaw->message[0] = '\0';
    const char *malformed = features_receive(from->router, from, message);
    if (!malformed)
        return;
    if (!token_is(token_member(message, "type"), TOKEN_STRING))
        token_refuse(flaw, "\"type\"", token_member(message, "type"), "a string");
    report_malformed(from, malformed);
}

static void take_part(struct neighbor *neighbor, const struct token *part)
{
    struct channel *channel = &neighbor->channel;
    AUTO(scanner) scanner = {0};

    if (!token_unescape(token_member(part, "text"), &channel->parts) ||
        channel->parts.length > MESSAGE_MAX) {
        channel->parts_overflowed = true;
        buffer_free(&channel->parts);
    }
    if (!token_says(part, "last"))
        return;
    AUTO(buffer) whole = channel->parts;
    size_t length = channel->parts_overflowed ? 0 : whole.length;
    channel->parts = (struct buffer){0};
    channel->parts_overflowed = false;
    neighbor->router->counters.messages_received++;
    channel_dispatch(neighbor, scan(&scanner, whole.data, length));
}

static void deliver(struct neighbor *neighbor, const struct token *message)
{
    neighbor->channel.received++;
    if (token_equals(token_member(message, "type"), "part")) {
        take_part(neighbor, message);
        return;
    }
    neighbor->router->counters.messages_received++;
    channel_dispatch(neighbor, message);
}

static void keep_early(struct channel *channel, uint64_t number, const struct token *message)
{
    struct segment **place = &channel->early;

    while (*place && (*place)->number < number)
        place = &(*place)->next;
    if (*place && (*place)->number == number)
        return;
    struct segment *segment = segment_create(number, message->text, message->length);
    segment->next = *place;
    *place = segment;
}

static void take_message(struct neighbor *neighbor, uint64_t number, const struct token *message)
{
    struct channel *channel = &neighbor->channel;

    channel->unacknowledged++;
    if (number != channel->received + 1) {
        if (number > channel->received && number - channel->received <= WINDOW_MAX)
            keep_early(channel, number, message);
        channel->ack_now = true;
        return;
    }
    deliver(neighbor, message);
    while (channel->early && channel->early->number == channel->received + 1) {
        struct segment *next = channel->early;
        channel->early = next->next;
        deliver(neighbor, scan(&neighbor->router->scanner, next->text, next->length));
        free(next);
        channel->ack_now = true;
    }
}

bool channel_receive(struct neighbor *neighbor, const struct token *datagram)
{
    const struct token *message = token_given(token_member(datagram, "body"));
    const struct token *ack = token_member(datagram, "ack");
    const struct token *sequence = token_member(datagram, "seq");
    uint64_t acknowledged;
    uint64_t number = 0;

    if (!token_count(ack, &acknowledged))
        return token_refuse(&neighbor->router->flaw, "\"ack\"", ack, "a whole number");
    if (message && !token_count(sequence, &number))
        return token_refuse(&neighbor->router->flaw, "\"seq\"", sequence, "a whole number");
    take_ack(neighbor, acknowledged, token_count_or(datagram, "also", 0));
    if (message)
        take_message(neighbor, number, message);
    return true;
}

void channel_settle(struct neighbor *neighbor)
{
    struct channel *channel = &neighbor->channel;
    struct router *router = neighbor->router;

    if (!channel->unacknowledged && !channel->ack_now)
        return;
    usec_t tick = ack_delay(neighbor) / 2;
    if (channel->ack_now || tick == 0 ||
        channel->unacknowledged >= channel_window_to_offer(router)) {
        send_ack(neighbor);
    } else if (!timer_is_set(&channel->ack)) {
        channel->ack = (struct timer){.fire = send_ack, .owner = neighbor};
        /* On a common tick, so that one wake-up serves all neighbours. */
        timer_set(&router->timers, &channel->ack, (router->now / tick + 2) * tick);
    }
}
