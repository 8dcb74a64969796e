/* The sending end of a flow.
 *
 * A flow with a rate sends at that rate whatever is lost. One without is held to what its path
 * carries: every so often a packet asks for a reply, and on its way gathers the lowest link rate,
 * queue and socket buffer. The flow paces itself to that rate and keeps no more packets under way
 * than the links and those buffers hold. When replies stop it sends only probes.
 *
 * On a path that emulates nothing, a flow with a rate also pauses for a router that is only waiting
 * for a core, and catches up afterwards. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/link/auth.h"
#include "routerd/services/traffic/path.h"
#include "routerd/services/traffic/traffic.h"

enum {
    /* After this many, the rest of the router gets its turn. */
    PACKETS_A_TURN = 1024,
    /* To many destinations: so many to one, and then to the next. */
    BURST = 32,
};

#define PATIENCE_DEFAULT (3 * SECOND)
#define STALL_PATIENCE (10 * SECOND) /* longer than routing needs to notice a cut */
#define ASK_INTERVAL (100 * MILLISECOND)
#define PROBE_SOONEST (10 * MILLISECOND)
#define PROBE_LATEST (250 * MILLISECOND)
#define PAUSE_MOST (CATCH_UP / 2)
#define WAKE_SPACING ((usec_t)100)

enum phase { GAUGING, SENDING, DRAINING, DONE };

struct source {
    struct router *router;
    uint32_t id;
    struct send_options options;
    char *to; /* a name, or "all" */
    size_t payload_length;
    uint64_t count; /* to each destination, or with shares to all; 0: no limit */
    uint64_t duration;
    uint64_t rate;
    uint64_t patience;

    enum phase phase;
    struct error problem; /* why it ended early, or empty */
    enum drop failure;    /* the latest since a reply */
    uint64_t failure_at;
    struct timer timer;
    struct pacer pacer;
    struct pacer path_pacer;
    usec_t wall_offset;
    usec_t started_at;
    usec_t stopped_at;
    uint64_t sent;
    size_t target; /* counts bursts */
    uint64_t burst_left;

    uint64_t settled; /* packets that are known to be no longer under way */
    uint64_t asked;   /* `sent` at the latest ask */
    usec_t asked_at;
    usec_t heard_at;
    usec_t probe_at;
    usec_t probe_interval;
    struct flow_path path;
    uint64_t ask_every;
    bool has_news;
};

static bool is_spread(const struct source *source)
{
    return source->options.destination_count > 1 || source->options.shares;
}

static bool follows_path(const struct source *source)
{
    return !source->rate && source->options.envelope.kind != KIND_RELIABLE;
}

static uint64_t count_in_all(const struct source *source)
{
    return source->count * (source->options.shares ? 1 : source->options.destination_count);
}

static bool has_sent_all(const struct source *source)
{
    return source->count && source->sent >= count_in_all(source);
}

static void finish(struct source *source)
{
    if (source->phase < DRAINING)
        source->stopped_at = source->router->now;
    source->phase = DONE;
    timer_cancel(&source->router->timers, &source->timer);
}

/* `space` is zeroed, so that a payload's padding shows nothing of this process. */
static enum drop send_packet(struct source *source, enum service service, uint64_t number,
                             uint8_t *space)
{
    struct envelope *envelope = &source->options.envelope;
    bool asks = service != SERVICE_TRAFFIC;
    struct packet packet;

    envelope->service = service;
    /* The reply retraces its steps, so that these ways need no tables. */
    envelope->record =
        asks && !envelope->circuit &&
        (envelope->kind != KIND_DATAGRAM || !packet_can_return(&source->router->config));
    packet_compose(source->router, envelope,
                   service == SERVICE_PROBE ? TRAFFIC_PAYLOAD : source->payload_length, space,
                   &packet);
    put64(packet.payload, UINT64_MAX);
    put32(packet.payload + GAUGE_WAIT, 0);
    put32(packet.payload + AT_FLOW_ID, source->id);
    put64(packet.payload + AT_NUMBER, number);
    put64(packet.payload + AT_SENT_AT, (uint64_t)(source->router->now + source->wall_offset));
    return packet_launch(source->router, &packet);
}

/* Every packet is a flow of its own, but for floods, which are counted by that number. Returns
 * whether it is the last of its burst. */
static bool aim_at_next(struct source *source)
{
    struct send_options *options = &source->options;

    options->envelope.flow += !kind_floods(options->envelope.kind);
    if (source->options.shares) {
        send_options_aim_by_share(options, own_address(source->router) + source->sent);
        return false;
    }
    if (!source->burst_left) {
        uint64_t done = source->target / options->destination_count * BURST;
        /* Routers begin at different places in the list, so as not to pick on one together. */
        size_t first = (size_t)(own_address(source->router) % options->destination_count);
        source->burst_left =
            source->count && source->count - done < BURST ? source->count - done : BURST;
        send_options_aim(options, (first + source->target++) % options->destination_count);
    }
    return --source->burst_left == 0;
}

static void send_next(struct source *source, uint8_t *space)
{
    usec_t now = source->router->now;
    uint64_t number = source->sent++;
    bool asks = is_spread(source) ? aim_at_next(source)
                                  : source->sent - source->asked >= source->ask_every ||
                                        now - source->asked_at >= ASK_INTERVAL;

    if (asks) {
        source->asked = source->sent;
        source->asked_at = now;
    }
    if (send_packet(source, asks ? SERVICE_TRAFFIC_ASK : SERVICE_TRAFFIC, number, space) && asks &&
        is_spread(source))
        source->settled = source->sent;
}

static bool is_held_back(const struct source *source)
{
    const struct circuit *circuit = source->options.envelope.circuit;

    return (follows_path(source) && source->sent - source->settled >= source->path.window) ||
           (circuit && !circuit_has_room(circuit));
}

/* Until when a flow with a rate waits for room in the buffers; 0 if it need not. */
static usec_t paused_until(const struct source *source)
{
    bool is_full = source->path.is_batched && source->sent - source->settled >= source->path.window;

    return source->rate && is_full ? source->heard_at + PAUSE_MOST : 0;
}

/* A flow that its path can carry must not overflow a queue merely by catching up, so the path's
 * rate holds it too. One that is meant to overload the path is left to do so. */
static bool keeps_to_path_rate(const struct source *source)
{
    const struct circuit *circuit = source->options.envelope.circuit;

    return source->path.rate > 0 && (double)source->rate <= source->path.rate &&
           !(circuit && (circuit->rate || circuit->reliable));
}

/* Returns when it could send more, or NEVER if it must hear from the path first. */
static usec_t send_due(struct source *source, uint8_t *space)
{
    usec_t now = source->router->now;
    double own_cost = source->rate ? time_to_send(source->path.size, (double)source->rate) : 0;
    double path_cost =
        keeps_to_path_rate(source) ? time_to_send(source->path.size, source->path.rate) : 0;

    for (int i = 0; i < PACKETS_A_TURN && !has_sent_all(source); i++) {
        if (is_held_back(source))
            return NEVER;
        if (paused_until(source) > now)
            return paused_until(source);
        double due = source->pacer.next > source->path_pacer.next ? source->pacer.next
                                                                  : source->path_pacer.next;
        if (due > (double)now)
            return (usec_t)due >= now + WAKE_SPACING ? (usec_t)due + 1 : now + WAKE_SPACING;
        usec_t behind = source->rate ? now - (usec_t)source->pacer.next : 0;
        pacer_take(&source->pacer, now, own_cost, (double)CATCH_UP);
        pacer_take(&source->path_pacer, now, path_cost, path_cost * (double)source->path.buffered);
        /* Other flows may be catching up on the same link. */
        source->router->lateness = path_cost > 0 ? behind : 0;
        send_next(source, space);
        source->router->lateness = 0;
    }
    return now + 1;
}

static void put_off_probe(struct source *source)
{
    source->probe_interval = PROBE_SOONEST;
    source->probe_at = source->router->now + PROBE_SOONEST + 2 * source->path.round_trip;
}

/* Whatever was sent before a probe has arrived or is lost when its reply comes. Returns when the
 * next one is due. */
static usec_t probe(struct source *source, uint8_t *space)
{
    const struct circuit *circuit = source->options.envelope.circuit;
    usec_t now = source->router->now;

    if (now < source->probe_at)
        return source->probe_at;
    enum drop cause = !circuit || circuit_has_room(circuit)
                          ? send_packet(source, SERVICE_PROBE, source->sent, space)
                          : DROP_NONE;
    if (cause) {
        source->failure = cause;
        source->failure_at = own_address(source->router);
    }
    source->probe_at = now + source->probe_interval + source->path.round_trip;
    if (source->probe_interval < PROBE_LATEST)
        source->probe_interval *= 2;
    return source->probe_at;
}

static void begin_sending(struct source *source)
{
    source->phase = SENDING;
    source->started_at = source->router->now;
    source->pacer.next = (double)source->router->now;
    source->path_pacer = source->pacer;
}

static void begin_draining(struct source *source)
{
    source->phase = DRAINING;
    source->stopped_at = source->router->now;
    source->heard_at = source->router->now;
    source->probe_at = source->router->now;
    source->probe_interval = PROBE_SOONEST;
}

static void give_up(struct source *source)
{
    struct error why = {.message = "its probes got no reply in time"};

    if (source->failure)
        drop_explain(source->router, source->failure, source->failure_at, &why);
    error_set(&source->problem, "nothing came back from %s: %s", source->to, why.message);
    finish(source);
}

/* While it waits for the path. A reliable circuit either delivers or breaks, however slowly. */
static void check_patience(struct source *source)
{
    const struct circuit *circuit = source->options.envelope.circuit;
    usec_t silence = source->router->now - source->heard_at;
    usec_t patience = (usec_t)source->patience + 2 * source->path.round_trip;

    if (circuit && circuit->reliable && circuit->state == CIRCUIT_OPEN)
        source->heard_at = source->router->now;
    if (source->phase == SENDING && is_spread(source) && silence > PROBE_LATEST + patience / 4) {
        source->settled = source->sent;
        source->heard_at = source->router->now;
        source->has_news = true;
    } else if (source->phase == DRAINING && silence > patience) {
        finish(source);
    } else if (source->phase == GAUGING
                   ? silence > patience
                   : !source->duration && silence > patience + STALL_PATIENCE) {
        give_up(source);
    }
}

static void run(void *owner)
{
    struct source *source = owner;
    struct router *router = source->router;
    usec_t ends_at = source->duration ? source->started_at + (usec_t)source->duration : NEVER;
    usec_t next = NEVER;
    uint8_t space[PACKET_MAX];

    source->has_news = false;
    if (!send_options_refresh(router, &source->options, &source->problem)) {
        finish(source);
        return;
    }
    memset(space, 0, source->path.size);
    if (source->phase == SENDING && router->now < ends_at)
        next = send_due(source, space);
    if (source->phase == SENDING && (router->now >= ends_at || has_sent_all(source))) {
        begin_draining(source);
        next = NEVER;
    }
    if (next == NEVER) {
        check_patience(source);
        if (source->phase == DONE)
            return;
        next = source->has_news ? router->now + 1 : probe(source, space);
    }
    timer_set(&router->timers, &source->timer,
              source->phase == SENDING && ends_at < next ? ends_at : next);
}

void source_settle(struct source *source)
{
    const struct send_options *options = &source->options;

    if (source->phase != DONE &&
        (source->has_news || (source->phase == SENDING && options->envelope.kind == KIND_RELIABLE)))
        run(source);
}

void source_take_reply(struct source *source, const uint8_t *payload)
{
    uint64_t settled = get64(payload + AT_NUMBER);

    if (source->phase == DONE || settled > source->sent)
        return;
    source->settled = settled > source->settled ? settled : source->settled;
    source->heard_at = source->router->now;
    source->failure = DROP_NONE;
    source->has_news = true;
    path_measure_round_trip(&source->path,
                            age_of(source->router->now + source->wall_offset, payload), payload);
    if (!is_spread(source)) {
        path_fit_window(&source->path, payload);
        source->ask_every =
            follows_path(source) || source->path.is_batched ? source->path.stride : UINT64_MAX;
    }
    if (source->phase == GAUGING)
        begin_sending(source);
    if (source->phase == SENDING)
        put_off_probe(source);
    else if (source->settled == source->sent)
        finish(source);
}

void source_take_failure(struct source *source, const struct failure *failure)
{
    source->failure = failure->cause;
    source->failure_at = failure->report->source;
    if (source->phase == DONE || !is_spread(source) ||
        failure->destination != source->options.envelope.destination)
        return;
    source->settled = source->sent;
    source->has_news = true;
}

void source_stop(struct source *source)
{
    if (source->phase == GAUGING) {
        finish(source);
    } else if (source->phase == SENDING) {
        begin_draining(source);
        source->has_news = true;
    }
}

bool source_is_done(const struct source *source)
{
    return source->phase == DONE;
}

static bool read_source(const json_t *body, struct source *source, struct error *error)
{
    if (!body_count(body, "size", 1, PAYLOAD_MAX, &source->path.size, error) ||
        !body_count(body, "count", 1, FLOW_PACKETS_MAX, &source->count, error) ||
        !body_count(body, "duration_us", 1, DURATION_MOST, &source->duration, error) ||
        !body_count(body, "rate", 1, INT64_MAX, &source->rate, error) ||
        !body_count(body, "timeout_us", 1, DURATION_MOST, &source->patience, error))
        return false;
    if (!source->count && !source->duration)
        return fail(error, "a flow needs a \"count\" or a \"duration_us\"");
    if (!source->rate && json_object_get(body, "shares"))
        return fail(error, "a flow with \"shares\" needs a \"rate\"");
    if (!send_options_read(source->router, body, &source->options, error))
        return false;
    if (source->options.envelope.destination != own_address(source->router))
        return true;
    send_options_free(&source->options);
    return fail(error, "a flow needs two different routers");
}

/* A reservation is the flow's rate if it has none, and a reliable circuit holds it to that. */
static void follow_reservation(struct source *source)
{
    struct error ignored;

    send_options_refresh(source->router, &source->options, &ignored);
    const struct circuit *circuit = source->options.envelope.circuit;
    if (circuit && circuit->rate &&
        (!source->rate || (circuit->reliable && source->rate > circuit->rate)))
        source->rate = circuit->rate;
}

struct source *source_create(struct router *router, uint32_t id, const json_t *body,
                             struct error *error)
{
    struct source *source = allocate(1, sizeof *source);

    *source = (struct source){.router = router,
                              .id = id,
                              .path = {.size = 64, .window = BURST},
                              .patience = PATIENCE_DEFAULT,
                              .timer = {.fire = run, .owner = source},
                              .wall_offset = host_wall_offset(&router->host),
                              .started_at = router->now,
                              .heard_at = router->now,
                              .probe_interval = PROBE_SOONEST,
                              .ask_every = UINT64_MAX};
    if (!read_source(body, source, error)) {
        free(source);
        return NULL;
    }
    const char *first = item_text(json_object_get(body, "to"), 0);
    size_t header = header_size(&source->options.envelope);
    source->to = text_copy(json_array_size(json_object_get(body, "to")) == 1 ? first : "all");
    if (source->path.size < header + TRAFFIC_PAYLOAD)
        source->path.size = header + TRAFFIC_PAYLOAD;
    source->payload_length = source->path.size - header;
    follow_reservation(source);
    source->path.kind = source->options.envelope.kind;
    source->path.is_paced = source->rate > 0;
    source->path.trailer = router->host.key.present ? AUTH_BYTES
                           : router->host.password  ? sizeof router->host.password
                                                    : 0;
    if (!follows_path(source) || is_spread(source)) {
        begin_sending(source);
        put_off_probe(source);
    }
    timer_set(&router->timers, &source->timer, router->now);
    return source;
}

void source_free(struct source *source)
{
    if (!source)
        return;
    timer_cancel(&source->router->timers, &source->timer);
    send_options_free(&source->options);
    free(source->to);
    free(source);
}

/* In parts per million, by whichever of the count and the duration is nearer its end. */
static json_int_t progress_of(const struct source *source, usec_t span)
{
    double by_count = source->count ? (double)source->sent / (double)count_in_all(source) : 0;
    double by_time = source->duration ? (double)span / (double)source->duration : 0;

    return (json_int_t)(1e6 * (by_count > by_time ? by_count : by_time));
}

json_t *source_describe(const struct source *source)
{
    static const char *const phase_words[] = {"starting", "sending", "ending", "done"};
    enum packet_kind kind = source->options.envelope.kind;
    usec_t end = source->phase < DRAINING ? source->router->now : source->stopped_at;

    return json_pack("{sssssssIsIsIsisIsIsbss*}", "state", phase_words[source->phase], "to",
                     source->to, "mode",
                     kind == KIND_RELIABLE  ? "reliable circuit"
                     : kind == KIND_CIRCUIT ? "circuit"
                                            : mode_words[kind - KIND_DATAGRAM],
                     "sent", (json_int_t)source->sent, "span_us",
                     (json_int_t)(end - source->started_at), "size", (json_int_t)source->path.size,
                     "header_bytes", (int)(source->path.size - source->payload_length),
                     "round_trip_us", (json_int_t)source->path.round_trip, "progress_ppm",
                     progress_of(source, end - source->started_at), "paced", source->rate > 0,
                     "problem", *source->problem.message ? source->problem.message : NULL);
}
