#include "routerd/link/neighbor.h"

#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/link/emulation.h"

#include <stdio.h>

/* After half the dead interval in silence a router asks for hellos, PROBE_SLOTS times in the other
 * half. It gives up only when PROBES_NEEDED have really gone out, so neither a lossy link, nor a
 * starved machine, nor a laptop's sleep costs an adjacency. */
enum { PROBE_SLOTS = 16, PROBES_NEEDED = 12 };
enum { USUAL_HELLO_MAX = 400 };

/* For the two routers to get their turns. */
#define REORDER_MARGIN (2 * MILLISECOND)

const char *const neighbor_state_words[] = {"down", "heard", "mismatch", "up", NULL};

struct buffer *neighbor_begin_datagram(struct neighbor *neighbor, const char *type)
{
    struct buffer *out = &neighbor->router->outgoing;

    buffer_truncate(out, 0);
    buffer_add_text(out, "{\"v\":");
    buffer_add_number(out, WIRE_VERSION);
    buffer_add_text(out, ",\"type\":\"");
    buffer_add_text(out, type);
    buffer_add_text(out, "\",\"session\":");
    buffer_add_number(out, neighbor->session);
    buffer_add_count(out, "echo",
                     neighbor->state == NEIGHBOR_MISMATCH ? 0 : neighbor->peer_session);
    return out;
}

void neighbor_send_datagram(struct neighbor *neighbor)
{
    struct buffer *out = &neighbor->router->outgoing;

    buffer_add_char(out, '}');
    emulation_send_routing(neighbor, out->data, out->length);
}

static void transmit_hello(struct neighbor *neighbor, const struct buffer *hello)
{
    neighbor->router->counters.hellos_sent++;
    emulation_send_routing(neighbor, hello->data, hello->length);
    if (neighbor->router->now < neighbor->bridge_until && neighbor_is_up(neighbor))
        emulation_send_at_once(neighbor, hello->data, hello->length);
}

static void send_hello(struct neighbor *neighbor, bool ask)
{
    hello_write(neighbor, ask);
    transmit_hello(neighbor, &neighbor->router->outgoing);
}

static void repeat_hello(struct neighbor *neighbor)
{
    struct buffer *ours = &neighbor->repeats.ours;

    if (!ours->length) {
        hello_write(neighbor, false);
        buffer_add(ours, neighbor->router->outgoing.data, neighbor->router->outgoing.length);
    }
    transmit_hello(neighbor, ours);
}

/* Waking is what an idle router costs. All hellos of a lab fall on one tick, so that a router sends
 * its own and reads its neighbours' in a wake-up or two; the ticks of labs differ. */
usec_t neighbor_next_tick(const struct router *router, usec_t interval)
{
    usec_t phase = (usec_t)(router->host.carrier_domain % (uint64_t)interval);

    return router->now + interval - (router->now + phase) % interval;
}

/* A link that has just changed is tried again soon, and then ever less often. */
static usec_t next_hello(const struct neighbor *neighbor)
{
    const struct router *router = neighbor->router;
    usec_t tick = neighbor_next_tick(router, router->config.settings.hello);
    usec_t soon =
        router->now + router->config.settings.hello / 16 + (router->now - neighbor->changed_at) / 2;
    bool meeting = neighbor->state == NEIGHBOR_DOWN || neighbor->state == NEIGHBOR_HEARD;

    return meeting && soon < tick ? soon : tick;
}

/* Half the dead interval; three quarters where hellos are rarer than that, as in a large lab. */
static usec_t silence_before_probes(const struct neighbor *neighbor)
{
    const struct settings *settings = &neighbor->router->config.settings;

    return neighbor->peer_dead / 4 * (settings->hello > settings->dead / 2 ? 3 : 2);
}

static void schedule(struct neighbor *neighbor)
{
    struct router *router = neighbor->router;
    usec_t due = neighbor->hello_due;
    usec_t silence = silence_before_probes(neighbor);
    usec_t probe = neighbor->heard_at + silence;

    if (probe <= router->now)
        probe = router->now + (neighbor->peer_dead - silence) / PROBE_SLOTS + 1;
    if (neighbor->state != NEIGHBOR_DOWN && probe < due)
        due = probe;
    if (neighbor->config.status == LINK_DOWN)
        timer_cancel(&router->timers, &neighbor->timer);
    else
        timer_set(&router->timers, &neighbor->timer, due);
}

static void enter_state(struct neighbor *neighbor, enum neighbor_state state)
{
    free(neighbor->mismatch);
    json_decref(neighbor->disagreement);
    neighbor->mismatch = NULL;
    neighbor->disagreement = NULL;
    hello_repeats_forget(&neighbor->repeats);
    neighbor->state = state;
    neighbor->changed_at = neighbor->router->now;
    neighbor->hello_due = next_hello(neighbor);
    schedule(neighbor);
}

bool neighbor_vouch(struct neighbor *neighbor)
{
    const struct host *host = &neighbor->router->host;

    return neighbor->is_vouched_for = !host->vouch_for || host->vouch_for(host->context, neighbor);
}

/* It has a new one after each restart. */
static void learn_password(struct neighbor *neighbor)
{
    const struct host *host = &neighbor->router->host;

    if (host->password_of)
        neighbor->password = host->password_of(host->context, neighbor);
}

static void tick(void *owner)
{
    struct neighbor *neighbor = owner;
    usec_t now = neighbor->router->now;
    usec_t silence = neighbor->state == NEIGHBOR_DOWN ? 0 : now - neighbor->heard_at;

    if (!neighbor->carrier)
        learn_password(neighbor);
    if (neighbor->is_vouched_for && !neighbor->carrier)
        neighbor_vouch(neighbor);
    if (silence >= neighbor->peer_dead && neighbor->probes >= PROBES_NEEDED) {
        neighbor_down(neighbor, "nothing heard for the dead interval");
        return;
    }
    bool probing = silence >= silence_before_probes(neighbor);
    neighbor->probes += probing;
    if (probing || now >= neighbor->hello_due) {
        if (neighbor_is_up(neighbor) && !probing)
            repeat_hello(neighbor);
        else
            send_hello(neighbor, probing || neighbor->state == NEIGHBOR_HEARD);
        neighbor->hello_due = next_hello(neighbor);
    }
    schedule(neighbor);
}

void neighbor_start(struct neighbor *neighbor)
{
    struct router *router = neighbor->router;

    if (!neighbor->session) {
        neighbor->session = ++router->last_session;
        neighbor->peer_dead = router->config.settings.dead;
        neighbor->timer = (struct timer){.fire = tick, .owner = neighbor};
    }
    if (!neighbor_is_up(neighbor))
        neighbor->changed_at = router->now;
    neighbor->hello_due = router->now;
    schedule(neighbor);
}

/* A link that becomes slower, or carries again, is silent until the first new packet has crossed
 * it. That is no sign of a death, however long it takes, so hellos bridge the gap. */
void neighbor_link_changing(struct neighbor *neighbor, const struct neighbor_config *new)
{
    const struct router *router = neighbor->router;
    const struct link_quality *was = &neighbor->config.quality;
    const struct link_quality *is = &new->quality;

    hello_repeats_forget(&neighbor->repeats);
    if (is->delay > was->delay || is->jitter > was->jitter || is->loss < was->loss ||
        new->status != neighbor->config.status)
        neighbor->bridge_until = router->now + is->delay + is->jitter;
    if (is->loss == LOSS_ALL && was->loss < LOSS_ALL)
        neighbor->stragglers_until = router->now + router->config.settings.dead / 2;
    /* ctl can tell only a routerd that its link is down. */
    if (new->status == LINK_DOWN &&new->external)
        neighbor_say_goodbye(neighbor);
}

void neighbor_down(struct neighbor *neighbor, const char *why)
{
    struct router *router = neighbor->router;
    bool was_up = neighbor_is_up(neighbor);

    neighbor->peer_session = 0;
    enter_state(neighbor, NEIGHBOR_DOWN);
    if (!was_up)
        return;
    neighbor->session = ++router->last_session;
    router->counters.neighbor_losses++;
    router->host.watch_carrier(router->host.context, neighbor, false);
    channel_reset(neighbor);
    report(router,
           &(struct report){.kind = EVENT_NEIGHBOR_DOWN, .neighbor = neighbor, .text = why});
    EACH_WITH (neighbor_down, feature, router)
        feature->hooks->neighbor_down(feature->state, neighbor);
}

void neighbor_carrier_lost(struct neighbor *neighbor)
{
    router_clock(neighbor->router);
    neighbor->is_vouched_for = false;
    neighbor_down(neighbor, "its process is gone");
}

bool neighbor_is_local(const struct neighbor *neighbor)
{
    uint64_t domain = neighbor->router->host.carrier_domain;

    return domain && domain == neighbor->peer_carrier_domain;
}

/* A neighbour that tells nothing of its direction may still have one like ours. */
usec_t neighbor_round_trip(const struct neighbor *neighbor)
{
    usec_t out = neighbor->config.quality.delay + neighbor->config.quality.jitter;
    usec_t back = neighbor->peer_delay + neighbor->peer_jitter;

    return out + (back > out ? back : out);
}

usec_t neighbor_reorder_time(const struct neighbor *neighbor)
{
    usec_t out = neighbor->config.quality.jitter;
    usec_t back = neighbor->peer_jitter > out ? neighbor->peer_jitter : out;

    return out ? 2 * (out + back) + REORDER_MARGIN : 0;
}

/* An echo proves that the link worked a moment ago. It may since have been set to lose everything.
 */
static bool may_come_up(const struct neighbor *neighbor)
{
    return !neighbor_is_up(neighbor) && neighbor->config.quality.loss < LOSS_ALL;
}

static void come_up(struct neighbor *neighbor)
{
    struct router *router = neighbor->router;
    bool has_carrier = router->config.settings.carrier && neighbor_is_local(neighbor);

    enter_state(neighbor, NEIGHBOR_UP);
    report(router, &(struct report){.kind = EVENT_NEIGHBOR_UP, .neighbor = neighbor});
    EACH_WITH (neighbor_up, feature, router)
        feature->hooks->neighbor_up(feature->state, neighbor);
    if (has_carrier && !router->host.watch_carrier(router->host.context, neighbor, true))
        neighbor_carrier_lost(neighbor);
}

void neighbor_say_goodbye(struct neighbor *neighbor)
{
    if (neighbor->state == NEIGHBOR_DOWN)
        return;
    struct buffer *out = neighbor_begin_datagram(neighbor, "goodbye");
    buffer_add_char(out, '}');
    emulation_send_at_once(neighbor, out->data, out->length);
}

void neighbor_heard(struct neighbor *neighbor)
{
    neighbor->heard_at = neighbor->router->now;
    neighbor->probes = 0;
}

static void refuse(struct neighbor *neighbor, const struct token *hello, const char *why,
                   bool answer)
{
    if (neighbor->state != NEIGHBOR_MISMATCH) {
        neighbor_down(neighbor, why);
        enter_state(neighbor, NEIGHBOR_MISMATCH);
        neighbor->mismatch = text_copy(why);
        neighbor->disagreement = hello_describe_mismatch(neighbor, hello);
        report_notice(neighbor->router, "neighbour %s: %s", neighbor->config.name, why);
        answer = true;
    }
    /* So that the other side can report it too. */
    if (answer)
        send_hello(neighbor, false);
}

static bool refuse_member(struct neighbor *from, const struct token *datagram, const char *key,
                          const char *expected)
{
    char quoted[16];

    snprintf(quoted, sizeof quoted, "\"%s\"", key);
    return token_refuse(&from->router->flaw, quoted, token_member(datagram, key), expected);
}

static bool has_text(struct neighbor *from, const struct token *datagram, const char *key)
{
    return token_is(token_member(datagram, key), TOKEN_STRING) ||
           refuse_member(from, datagram, key, "a string");
}

static bool receive_hello(struct neighbor *neighbor, const struct token *hello, uint64_t session,
                          uint64_t echo)
{
    bool asked = token_says(hello, "ask");
    struct error mismatch;

    if (!has_text(neighbor, hello, "from") || !has_text(neighbor, hello, "protocol"))
        return false;
    if (neighbor_is_up(neighbor) && session < neighbor->peer_session)
        return true;
    bool is_new = session != neighbor->peer_session;
    if (is_new)
        learn_password(neighbor);
    /* A neighbour that never saw the adjacency come up gives up without a new session. */
    if (is_new || !neighbor_is_up(neighbor) || echo == neighbor->session)
        neighbor_heard(neighbor);
    if (!hello_check_match(neighbor, hello, &mismatch)) {
        refuse(neighbor, hello, mismatch.message, asked || is_new);
        neighbor->peer_session = session;
        return true;
    }
    is_new = is_new || neighbor->state == NEIGHBOR_MISMATCH;
    if (is_new)
        neighbor_down(neighbor, "it restarted or had given us up");
    neighbor->peer_session = session;
    usec_t dead_before = neighbor->peer_dead;
    hello_adopt_terms(neighbor, hello);
    if (neighbor->peer_dead < dead_before)
        schedule(neighbor);
    bool completes = may_come_up(neighbor) && echo == neighbor->session;
    if (is_new || asked || completes)
        send_hello(neighbor, false);
    if (completes)
        come_up(neighbor);
    else if (is_new)
        enter_state(neighbor, NEIGHBOR_HEARD);
    bool is_usual = neighbor_is_up(neighbor) && !asked && echo == neighbor->session;
    neighbor->repeats.theirs = is_usual ? hello_digest(hello->text, hello->length) : 0;
    return true;
}

static bool receive_datagram(struct neighbor *neighbor, const struct token *datagram)
{
    const struct token *type = token_member(datagram, "type");
    uint64_t session = token_count_or(datagram, "session", 0);
    uint64_t echo = token_count_or(datagram, "echo", 0);

    if (!datagram)
        return fail(&neighbor->router->flaw, "it is not JSON, or nests too deep");
    if (token_count_or(datagram, "v", 0) != WIRE_VERSION)
        return refuse_member(neighbor, datagram, "v", "1");
    if (!session)
        return refuse_member(neighbor, datagram, "session", "a whole number from 1 up");
    if (!token_is(type, TOKEN_STRING))
        return refuse_member(neighbor, datagram, "type", "a string");
    if (token_equals(type, "hello"))
        return receive_hello(neighbor, datagram, session, echo);
    if (session != neighbor->peer_session)
        return true;
    if (token_equals(type, "goodbye")) {
        neighbor->is_vouched_for = false;
        neighbor_down(neighbor, "it said goodbye");
        return true;
    }
    if (echo != neighbor->session)
        return true;
    neighbor_heard(neighbor);
    if (neighbor->state == NEIGHBOR_HEARD && may_come_up(neighbor))
        come_up(neighbor);
    if (!neighbor_is_up(neighbor))
        return true;
    if (token_equals(type, "message") || token_equals(type, "ack"))
        return channel_receive(neighbor, datagram);
    neighbor->router->counters.unknown_messages++;
    return true;
}

void neighbor_receive(struct neighbor *neighbor, const char *text, size_t length)
{
    if (length <= USUAL_HELLO_MAX && neighbor->repeats.theirs == hello_digest(text, length))
        neighbor_heard(neighbor);
    else if (!receive_datagram(neighbor, scan(&neighbor->router->scanner, text, length)))
        report_malformed(neighbor, "routing datagram");
}

void report_malformed(struct neighbor *from, const char *what)
{
    char *flaw = from->router->flaw.message;

    from->router->counters.malformed++;
    report_complaint(from->router, "dropped a malformed %s from %s%s%s", what, from->config.name,
                     *flaw ? ": " : "", flaw);
    *flaw = '\0';
}
