#include "routerd/forwarding/circuit/calls.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/forwarding/circuit/stream.h"

#include <inttypes.h>
#include <stdio.h>

#define SETUP_PATIENCE (10 * SECOND)

/* Routes elsewhere may still be changing, so the first retries come quickly and `ctl wait` waits
 * for them. The later ones are for a link that gets room again. */
#define RETRY_FIRST (5 * MILLISECOND)
#define RETRY_SLOWLY SECOND
enum { QUICK_RETRIES = 8 };

static void tell(const struct circuit *circuit, enum event_kind kind, const char *why)
{
    report(circuit->all->router,
           &(struct report){.kind = kind, .circuit = circuit->id, .text = why});
}

static void place_call(struct circuit *circuit)
{
    struct router *router = circuit->all->router;
    struct error error;

    circuit->call = ++circuit->all->last_call;
    circuit->called_at = router->now;
    circuit->path = json_pack("[s]", router->config.name);
    timer_set(&router->timers, &circuit->timer, router->now + circuit->patience);
    if (signal_extend(circuit, &error))
        return;
    circuit->all->refused++;
    call_ended(circuit, ENDING_REFUSED, error.message);
}

static void on_timer(void *owner)
{
    struct circuit *circuit = owner;
    struct error why;

    if (!circuit->legs[DOWNSTREAM].neighbor) {
        place_call(circuit);
        return;
    }
    error_set(&why, "its setup got no answer within %s", duration_text(circuit->patience).text);
    signal_end(circuit, NULL, ENDING_BROKEN, why.message);
}

void call_opened(struct circuit *circuit)
{
    struct router *router = circuit->all->router;
    struct request *request = circuit->request;
    struct envelope envelope = {.kind = circuit->reliable ? KIND_RELIABLE : KIND_CIRCUIT};

    timer_cancel(&router->timers, &circuit->timer);
    circuit->all->opened++;
    circuit->reconnections += circuit->state == CIRCUIT_RECONNECTING;
    circuit->failures = 0;
    circuit->request = NULL;
    tell(circuit, EVENT_CIRCUIT_OPENED, NULL);
    if (request)
        request_reply(request,
                      json_pack("{sssOsfsisi}", "id", circuit->id, "path", circuit->path,
                                "setup_ms", (double)(router->now - circuit->called_at) / 1000,
                                "header_bytes", (int)header_size(&envelope),
                                "datagram_header_bytes", DATAGRAM_HEADER));
}

static void plan_retry(struct circuit *circuit)
{
    struct router *router = circuit->all->router;
    usec_t wait =
        circuit->failures < QUICK_RETRIES ? RETRY_FIRST << circuit->failures : RETRY_SLOWLY;

    entry_detach(circuit);
    entry_set_state(circuit, CIRCUIT_RECONNECTING);
    circuit->failures += circuit->failures < QUICK_RETRIES;
    timer_set(&router->timers, &circuit->timer, router->now + wait);
}

void call_ended(struct circuit *circuit, enum ending ending, const char *why)
{
    bool was_opening = circuit->state == CIRCUIT_OPENING;

    if (circuit->request)
        request_refuse(circuit->request, REFUSED_BY_NETWORK, "no circuit from %s to %s: %s",
                       circuit->source, circuit->destination, why);
    if (ending == ENDING_CLOSED && !was_opening) {
        tell(circuit, EVENT_CIRCUIT_CLOSED, NULL);
        entry_record_fate(circuit, text_copy("was closed"));
    } else if (circuit->state == CIRCUIT_OPEN) {
        circuit->all->broken++;
        tell(circuit, EVENT_CIRCUIT_BROKEN, why);
        entry_record_fate(circuit, text_format("is broken: %s", why));
    }
    if (circuit->reconnect && ending != ENDING_CLOSED && !was_opening)
        plan_retry(circuit);
    else
        entry_remove(circuit);
}

/* Nobody would learn the circuit's name. */
static void abandon(void *owner, struct request *request)
{
    struct circuit *circuit = owner;

    (void)request;
    circuit->request = NULL;
    signal_end(circuit, NULL, ENDING_CLOSED, "its caller hung up");
}

static bool is_path(const json_t *list)
{
    ITEM_FOREACH (list, i, name) {
        if (!json_is_string(name) ||
            !name_check(json_string_value(name), json_string_length(name), IGNORE_ERROR))
            return false;
    }
    return json_array_size(list) > 1;
}

static bool read_open(const struct router *router, const json_t *body, struct circuit *terms,
                      struct error *error)
{
    const char *to = json_text_or(body, "to", "");
    const char *address = json_text_or(json_object_get(body, "addresses"), to, NULL);
    uint64_t flow = 0;
    uint64_t patience = SETUP_PATIENCE;

    if (!name_check(to, strlen(to), error) ||
        (address && !ip_parse(address, &terms->address, error)) ||
        !body_count(body, "rate", 0, INT64_MAX, &terms->rate, error) ||
        !body_count(body, "flow", 0, UINT32_MAX, &flow, error) ||
        !body_count(body, "timeout_us", 1, DURATION_MOST, &patience, error))
        return false;
    terms->route = json_object_get(body, "route");
    if (terms->route && !is_path(terms->route))
        return fail(error, "\"route\" must be a list of routers");
    if (strcmp(to, router->config.name) == 0)
        return fail(error, "a circuit needs two different routers");
    snprintf(terms->source, sizeof terms->source, "%s", router->config.name);
    snprintf(terms->destination, sizeof terms->destination, "%s", to);
    terms->far_end = name_hash(to, strlen(to));
    terms->flow = (uint32_t)flow;
    terms->patience = (usec_t)patience;
    terms->reliable = member_is_true(body, "reliable");
    terms->may_wait_longer = member_is_true(body, "may_wait_longer");
    terms->reconnect = member_is_true(body, "reconnect");
    return true;
}

static void handle_open(void *state, struct request *request)
{
    struct circuits *all = state;
    struct circuit terms = {.is_ours = true, .request = request};
    struct error error;

    if (!read_open(all->router, request->body, &terms, &error)) {
        request_refuse(request, REFUSED_AS_INVALID, "%s", error.message);
        return;
    }
    struct circuit *circuit = entry_add(all, &terms, NULL, &error);
    if (!circuit) {
        all->refused++;
        request_refuse(request, REFUSED_BY_NETWORK, "%s", error.message);
        return;
    }
    snprintf(circuit->id, sizeof circuit->id, "%s:%" PRIu64, terms.source, ++all->last_number);
    circuit->timer = (struct timer){.fire = on_timer, .owner = circuit};
    request->on_hangup = abandon;
    request->owner = circuit;
    place_call(circuit);
}

/* ctl works out how slow the lab is only when an answer is slow to come. */
static void handle_wait_longer(void *state, struct request *request)
{
    const struct circuits *all = state;
    usec_t timeout = request_longer_timeout(request);

    for (struct circuit *circuit = all->newest; circuit; circuit = circuit->next) {
        if (!circuit->request || !circuit->may_wait_longer || timeout <= circuit->patience)
            continue;
        circuit->patience = timeout;
        timer_set(&all->router->timers, &circuit->timer, circuit->called_at + timeout);
    }
    request_reply(request, json_object());
}

static void handle_close(void *state, struct request *request)
{
    const struct circuits *all = state;
    const char *id = json_text_or(request->body, "id", "");
    struct circuit *circuit = circuit_find_end(all->router, id);
    const char *fate = circuit_fate(all->router, id);

    if (!circuit && !fate) {
        request_refuse(request, REFUSED_AS_INVALID,
                       "%s has no circuit \"%s\"; \"ctl show circuits\" lists them",
                       all->router->config.name, id);
    } else if (!circuit) {
        /* What the caller wants is so already. */
        request_reply(request, json_pack("{sss[]so}", "id", id, "path", "note",
                                         json_sprintf("circuit %s %s", id, fate)));
    } else {
        json_t *reply = json_pack("{ssso}", "id", id, "path",
                                  circuit->path ? json_incref(circuit->path) : json_array());
        signal_end(circuit, NULL, ENDING_CLOSED, "it was closed");
        request_reply(request, reply);
    }
}

static void handle_list(void *state, struct request *request)
{
    const struct circuits *all = state;
    json_t *reply = json_array();

    for (const struct circuit *circuit = all->newest; circuit; circuit = circuit->next)
        json_array_insert_new(reply, 0, entry_describe(circuit));
    request_reply(request, reply);
}

/* A new route is worth trying soon, however often the old one failed. */
static void on_event(void *state, const struct report *event)
{
    struct circuits *all = state;
    struct router *router = all->router;

    if (!all->reconnecting || event->kind != EVENT_ROUTE_CHANGED)
        return;
    for (struct circuit *circuit = all->newest; circuit; circuit = circuit->next) {
        if (circuit->state != CIRCUIT_RECONNECTING)
            continue;
        circuit->failures = 0;
        if (!circuit->legs[DOWNSTREAM].neighbor)
            timer_set_by(&router->timers, &circuit->timer, router->now + RETRY_FIRST);
    }
}

static const char *busy(void *state)
{
    const struct circuits *all = state;

    for (const struct circuit *circuit = all->newest; circuit && all->reconnecting;
         circuit = circuit->next)
        if (circuit->state == CIRCUIT_RECONNECTING && circuit->failures < QUICK_RETRIES &&
            !circuit->legs[DOWNSTREAM].neighbor && signal_has_way(circuit))
            return "reconnecting a circuit";
    return NULL;
}

static void settle(void *state)
{
    struct circuits *all = state;

    if (!all->windows_due)
        return;
    all->windows_due = false;
    for (struct circuit *circuit = all->newest; circuit; circuit = circuit->next)
        for (struct leg *leg = circuit->legs; leg < circuit->legs + 2; leg++)
            if (leg->stream)
                stream_settle(leg->stream);
}

static void write_counters(void *state, struct buffer *out)
{
    const struct circuits *all = state;

    buffer_printf(out,
                  ",\"circuits_opened\":%" PRIu64 ",\"circuits_refused\":%" PRIu64
                  ",\"circuits_broken\":%" PRIu64 ",\"circuit_retransmissions\":%" PRIu64,
                  all->opened, all->refused, all->broken, all->resent);
}

static void start(void *state)
{
    struct circuits *all = state;

    all->last_call = all->router->host.first_session;
    data_plane_of(all->router)->labels =
        (struct label_hooks){circuit_launch, circuit_receive, circuit_receive_window};
}

static const struct request_handler requests[] = {{"circuit_open", handle_open},
                                                  {"circuit_open_wait_longer", handle_wait_longer},
                                                  {"circuit_close", handle_close},
                                                  {"circuits", handle_list},
                                                  {0}};

const struct feature circuits_feature = {.size = sizeof(struct circuits),
                                         .start = start,
                                         .stop = entries_free,
                                         .neighbor_down = signal_neighbor_down,
                                         .settle = settle,
                                         .busy = busy,
                                         .counters = write_counters,
                                         .event = on_event,
                                         .requests = requests,
                                         .messages = signal_messages};
