/* Pings: answering them, and sending a series of them for ctl.
 *
 * A job sends `count` pings to each of its destinations. A ping ends with a reply, an error report
 * or its timeout, and the request is answered when all have ended. With "stream" each is also told
 * on a line of its own. Pings leave only from the job's timer, never from within a delivery. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/forwarding/data_plane.h"
#include "routerd/services/send_options.h"

#include <inttypes.h>

enum {
    AT_JOB = 0,
    AT_INDEX = 4,
    PING_PAYLOAD = 8,
    WINDOW_DEFAULT = 32,
    FLOODS_REMEMBERED = 16,
};

#define SWEEP_BIT ((uint32_t)PING_OF_SWEEP << 24)
#define TIMEOUT_DEFAULT (3 * SECOND)

/* Without an interval, a ping follows the end of the last one, or its sending by this much. */
#define IMPATIENCE (50 * MILLISECOND)

struct ping {
    usec_t sent_at;
    usec_t round_trip;
    uint32_t replies;
    bool ended;
};

/* How a ping ended. */
struct outcome {
    const char *cause; /* NULL: a reply */
    uint64_t at;       /* who replied or dropped it; 0: unknown */
    const struct packet *packet;
};

struct job {
    struct echo *echo;
    struct job *next;
    struct request *request;
    struct send_options options;
    uint32_t id;
    uint64_t timeout;
    uint64_t interval;
    uint64_t expected; /* replies to each ping */
    uint64_t window;   /* to several destinations, at most this many are under way */
    bool streams;
    bool may_wait_longer;
    struct timer timer;

    struct ping *pings;
    size_t total;
    size_t sent;
    size_t ended;
    size_t wave_end; /* `sent` when the window is full again */
    size_t oldest;   /* that may not have ended */
    json_t *last_reply;
    json_t *last_failure;
    json_t *reached; /* who has answered the latest ping to everyone */
};

struct echo {
    struct router *router;
    struct job *jobs;
    uint32_t last_id;
    uint64_t floods[FLOODS_REMEMBERED]; /* answered lately, so that further copies are not */
    size_t flood_count;
};

static bool is_further_copy(struct echo *echo, const struct packet *packet)
{
    if (!kind_floods(packet->kind) || packet->payload_length < PING_PAYLOAD)
        return false;
    uint64_t mark = random_mix(packet->source) ^ get64(packet->payload);
    for (size_t i = 0; i < FLOODS_REMEMBERED; i++)
        if (echo->floods[i] == mark)
            return true;
    echo->floods[echo->flood_count++ % FLOODS_REMEMBERED] = mark;
    return false;
}

static void answer_ping(void *owner, const struct packet *packet)
{
    struct echo *echo = owner;

    if (!is_further_copy(echo, packet))
        packet_reply(echo->router, packet, SERVICE_ECHO_REPLY, packet->payload,
                     packet->payload_length);
}

/* ctl knows names that this router has never heard. */
static json_t *name_or_address(const struct router *router, uint64_t address)
{
    node_t node = names_find_hash(&router->names, address);

    return node == NO_NODE ? json_sprintf("#%016" PRIx64, address)
                           : json_string(router_name_of(router, node));
}

static json_t *describe(const struct job *job, size_t index, const struct outcome *outcome)
{
    const struct router *router = job->echo->router;
    const struct packet *packet = outcome->packet;
    json_t *line = json_pack("{sI}", "ping", (json_int_t)index + 1);
    json_t *path = json_array();

    if (outcome->cause)
        json_object_set_new(line, "cause", json_string(outcome->cause));
    for (size_t i = 0; packet && i < packet->trail_count; i++)
        json_array_append_new(path, name_or_address(router, trail_at(packet, i)));
    if (outcome->at) {
        json_array_append_new(path, name_or_address(router, outcome->at));
        json_object_set_new(line, "at", name_or_address(router, outcome->at));
        json_object_set_new(line, "rtt_ms",
                            json_milliseconds(router->now - job->pings[index].sent_at));
    }
    /* A trail that filled its packet stopped short of the end. */
    if (packet &&
        header_size(&job->options.envelope) + PING_PAYLOAD + 2 + 8 * (packet->trail_count + 1) >
            PACKET_MAX)
        json_object_set_new(line, "path_cut", json_true());
    json_object_set_new(line, "path", path);
    return line;
}

static void tell(struct job *job, size_t index, const struct outcome *outcome)
{
    json_t **latest = outcome->cause ? &job->last_failure : &job->last_reply;
    AUTO(buffer) text = {0};

    if (job->options.destination_count > 1)
        return;
    json_decref(*latest);
    *latest = describe(job, index, outcome);
    if (!job->streams)
        return;
    buffer_add_json(&text, *latest);
    buffer_add_char(&text, '\n');
    request_stream(job->request, text.data, text.length);
}

static void end_ping(struct job *job, size_t index)
{
    struct router *router = job->echo->router;

    job->pings[index].ended = true;
    job->ended++;
    timer_set(&router->timers, &job->timer, router->now);
}

static void fail_ping(struct job *job, size_t index, const struct outcome *outcome)
{
    tell(job, index, outcome);
    end_ping(job, index);
}

/* The job whose ping has this payload and has not ended, or NULL. */
static struct job *job_awaiting(const struct echo *echo, const uint8_t *payload, size_t length)
{
    if (length < PING_PAYLOAD)
        return NULL;
    uint32_t index = get32(payload + AT_INDEX);
    for (struct job *job = echo->jobs; job; job = job->next)
        if (job->id == get32(payload + AT_JOB))
            return index < job->sent && !job->pings[index].ended ? job : NULL;
    return NULL;
}

/* A ping that outlived its circuit can be answered on the one that got the label next. */
static bool is_on_own_circuit(const struct job *job, const struct packet *reply)
{
    return !reply->circuit ||
           (job->options.circuit_id && strcmp(reply->circuit->id, job->options.circuit_id) == 0);
}

static void take_reply(void *owner, const struct packet *packet)
{
    const struct echo *echo = owner;
    struct job *job = job_awaiting(echo, packet->payload, packet->payload_length);

    if (!job || !is_on_own_circuit(job, packet))
        return;
    size_t index = get32(packet->payload + AT_INDEX);
    size_t destinations = job->options.destination_count;
    struct ping *ping = &job->pings[index];
    /* Another router has taken the address. Of a single destination, ctl tells. */
    if (destinations > 1 && packet->source != job->options.destinations[index % destinations]) {
        end_ping(job, index);
        return;
    }
    ping->round_trip = echo->router->now - ping->sent_at;
    if (job->reached && index + 1 == job->total)
        json_array_append_new(job->reached, name_or_address(echo->router, packet->source));
    tell(job, index, &(struct outcome){.at = packet->source, .packet = packet});
    if (++ping->replies >= job->expected)
        end_ping(job, index);
}

static void take_failure(void *owner, const struct failure *failure)
{
    struct job *job = job_awaiting(owner, failure->quote, failure->quote_length);

    if (job)
        fail_ping(job, get32(failure->quote + AT_INDEX),
                  &(struct outcome){drop_words[failure->cause], failure->report->source,
                                    failure->report});
}

static void send_ping(struct job *job)
{
    struct router *router = job->echo->router;
    struct envelope *envelope = &job->options.envelope;
    size_t index = job->sent++;
    uint8_t payload[PING_PAYLOAD];
    struct error ignored;

    put32(payload + AT_JOB, job->id);
    put32(payload + AT_INDEX, (uint32_t)index);
    send_options_aim(&job->options, index % job->options.destination_count);
    job->pings[index].sent_at = router_clock(router);
    enum drop cause = send_options_refresh(router, &job->options, &ignored)
                          ? packet_send(router, envelope, payload, sizeof payload)
                          : DROP_NO_CIRCUIT;
    if (cause && !job->pings[index].ended)
        fail_ping(job, index, &(struct outcome){drop_words[cause], own_address(router), NULL});
}

static void add_replies(const struct job *job, json_t *result)
{
    AUTO_FREE double *times = allocate(job->total, sizeof *times);
    json_t *missed = json_array();
    uint64_t replies = 0;
    size_t count = 0;

    for (size_t i = 0; i < job->total; i++) {
        replies += job->pings[i].replies;
        if (job->pings[i].replies)
            times[count++] = (double)job->pings[i].round_trip;
        else if (job->options.destination_count > 1)
            json_array_append_new(
                missed,
                name_or_address(job->echo->router,
                                job->options.destinations[i % job->options.destination_count]));
    }
    numbers_sort(times, count);
    json_object_set_new(result, "received", json_integer((json_int_t)replies));
    json_object_set_new(result, "missed", missed);
    if (count)
        json_object_set_new(
            result, "rtt_ms",
            json_pack("{sososo}", "min", json_milliseconds((usec_t)times[0]), "median",
                      json_milliseconds((usec_t)(times[(count - 1) / 2] + times[count / 2]) / 2),
                      "max", json_milliseconds((usec_t)times[count - 1])));
}

static void job_free(struct job *job)
{
    struct job **link = &job->echo->jobs;

    while (*link != job)
        link = &(*link)->next;
    *link = job->next;
    timer_cancel(&job->echo->router->timers, &job->timer);
    send_options_free(&job->options);
    json_decref(job->last_reply);
    json_decref(job->last_failure);
    json_decref(job->reached);
    free(job->pings);
    free(job);
}

static void finish(struct job *job)
{
    struct request *request = job->request;
    json_t *result = json_pack("{sIsisO*sO*sO*}", "sent", (json_int_t)job->sent, "header_bytes",
                               (int)header_size(&job->options.envelope), "reply", job->last_reply,
                               "failure", job->last_failure, "reached", job->reached);
    struct error fate;

    add_replies(job, result);
    if (!send_options_refresh(job->echo->router, &job->options, &fate))
        json_object_set_new(result, "circuit_fate", json_string(fate.message));
    job_free(job);
    request_reply(request, result);
}

/* Pings that leave together wake each router once. The next wave does not wait for a lost few. */
static bool is_wave_over(const struct job *job)
{
    return job->sent - job->ended <= job->window / 4;
}

static usec_t next_ping_at(const struct job *job)
{
    if (job->sent == job->total)
        return NEVER;
    if (job->options.destination_count > 1)
        return job->sent < job->wave_end || is_wave_over(job) ? 0 : NEVER;
    if (!job->sent)
        return 0;
    const struct ping *last = &job->pings[job->sent - 1];
    if (job->interval)
        return last->sent_at + (usec_t)job->interval;
    return last->ended ? 0 : last->sent_at + IMPATIENCE;
}

static void run_job(void *owner)
{
    struct job *job = owner;
    struct router *router = job->echo->router;
    usec_t next = NEVER;

    while (next_ping_at(job) <= router->now) {
        if (job->sent == job->wave_end)
            job->wave_end = job->ended + job->window;
        send_ping(job);
    }
    for (; job->oldest < job->sent; job->oldest++) {
        const struct ping *ping = &job->pings[job->oldest];
        if (ping->ended)
            continue;
        if (ping->sent_at + (usec_t)job->timeout > router->now) {
            next = ping->sent_at + (usec_t)job->timeout;
            break;
        }
        fail_ping(job, job->oldest, &(struct outcome){.cause = "timeout"});
    }
    if (job->ended == job->total)
        finish(job);
    else
        timer_set(&router->timers, &job->timer,
                  next_ping_at(job) < next ? next_ping_at(job) : next);
}

static void hang_up(void *owner, struct request *request)
{
    (void)request;
    job_free(owner);
}

static bool read_job(const struct router *router, const json_t *body, struct job *job,
                     struct error *error)
{
    uint64_t count = 1;

    if (!body_count(body, "count", 1, PINGS_MAX, &count, error) ||
        !body_count(body, "timeout_us", 1, DURATION_MOST, &job->timeout, error) ||
        !body_count(body, "interval_us", 0, DURATION_MOST, &job->interval, error) ||
        !body_count(body, "window", 1, PINGS_MAX, &job->window, error) ||
        !body_count(body, "expect", 1, ROUTERS_MAX, &job->expected, error) ||
        !send_options_read(router, body, &job->options, error))
        return false;
    job->total = count * job->options.destination_count;
    if (job->total > PINGS_MAX) {
        send_options_free(&job->options);
        return fail(error, "a router sends at most %d pings at a time", PINGS_MAX);
    }
    job->id |= job->options.destination_count > 1 ? SWEEP_BIT : 0;
    job->streams = member_is_true(body, "stream");
    job->may_wait_longer = member_is_true(body, "may_wait_longer");
    job->options.envelope.service = SERVICE_ECHO;
    job->options.envelope.record = job->options.destination_count == 1 ||
                                   job->options.envelope.kind != KIND_DATAGRAM ||
                                   !packet_can_return(&router->config);
    return true;
}

static void handle_ping(void *state, struct request *request)
{
    struct echo *echo = state;
    struct job *job = allocate(1, sizeof *job);
    struct error error;

    *job = (struct job){.echo = echo,
                        .next = echo->jobs,
                        .request = request,
                        .id = ++echo->last_id & ~SWEEP_BIT,
                        .window = WINDOW_DEFAULT,
                        .timeout = TIMEOUT_DEFAULT,
                        .expected = 1,
                        .timer = {.fire = run_job, .owner = job}};
    if (!read_job(echo->router, request->body, job, &error)) {
        free(job);
        request_refuse(request, REFUSED_AS_INVALID, "%s", error.message);
        return;
    }
    job->pings = allocate(job->total, sizeof *job->pings);
    job->reached = job->options.envelope.destination == EVERYONE ? json_array() : NULL;
    echo->jobs = job;
    request->on_hangup = hang_up;
    request->owner = job;
    timer_set(&echo->router->timers, &job->timer, echo->router->now);
}

/* ctl works out how slow the lab is only when a reply is slow to come. */
static void handle_wait_longer(void *state, struct request *request)
{
    const struct echo *echo = state;
    uint64_t timeout = (uint64_t)request_longer_timeout(request);

    for (struct job *job = echo->jobs; job; job = job->next)
        if (job->may_wait_longer && timeout > job->timeout)
            job->timeout = timeout;
    request_reply(request, json_object());
}

static void start(void *state)
{
    struct echo *echo = state;
    struct router *router = echo->router;

    /* Replies to an earlier life's pings may still be on their way. */
    echo->last_id = (uint32_t)random_mix(router->host.first_session);
    packet_serve(
        router, SERVICE_ECHO,
        (struct service_hooks){.owner = echo, .receive = answer_ping, .failed = take_failure});
    packet_serve(router, SERVICE_ECHO_REPLY,
                 (struct service_hooks){.owner = echo, .receive = take_reply});
}

static const struct request_handler requests[] = {
    {"ping", handle_ping}, {"ping_wait_longer", handle_wait_longer}, {0}};

const struct feature echo_feature = {
    .size = sizeof(struct echo), .start = start, .requests = requests};
