#include "ctl/commands/send/patience.h"

#include "common/base/text.h"
#include "ctl/lab/model/clock.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

#define SLOW_AFTER (500 * MILLISECOND)
#define LOOK_AFTER (100 * MILLISECOND)
enum { HEADER_MOST = 64, TRAIL_ENTRY = 8, WANDERED_LEAST = 4096 };

struct answers {
    struct transit transit;
    double slowest;
    double least_rate;
};

static void take_transit(void *context, const struct answer *answer)
{
    struct answers *answers = context;
    json_auto_t *reply = answer_json(answer);

    answers->transit.time += member_number(reply, "longest_us");
    answers->slowest = fmax(answers->slowest, member_number(reply, "longest_us"));
    if (member_count(reply, "least_rate"))
        answers->least_rate = fmin(answers->least_rate, member_number(reply, "least_rate"));
    if (reply)
        answers->transit.room = fmin(answers->transit.room, member_number(reply, "room"));
}

/* For any path that passes no router twice, or that has at most `wanders` links. */
static struct transit ask_about_links(struct lab *lab, size_t bytes, uint64_t wanders)
{
    struct answers answers = {.transit.room = INFINITY, .least_rate = INFINITY};
    char request[64];

    snprintf(request, sizeof request, "{\"request\":\"transit\",\"size\":%zu}", bytes);
    lab_ask_many(lab,
                 &(struct inquiry){.request = request, .take = take_transit, .context = &answers});
    answers.transit.time =
        fmin(fmax(answers.transit.time, answers.slowest * (double)wanders), TRANSIT_MOST);
    answers.transit.sending_time = 8.0 * SECOND * HEADER_MOST / answers.least_rate;
    return answers.transit;
}

struct transit transit_of_links(struct lab *lab, int mode, size_t bytes)
{
    size_t routers = lab->names.count;
    /* As far as the default hop limit lets them go. */
    uint64_t wanders = mode >= MODE_HOT_POTATO ? WANDERED_LEAST + 32 * routers : 0;

    return ask_about_links(lab, HEADER_MOST + bytes + TRAIL_ENTRY * routers, wanders);
}

static usec_t timeout_for(struct lab *lab, const struct send_options *sending, usec_t fixed)
{
    size_t size = (size_t)member_count(sending->request, "size");
    /* A source route may pass a router many times. */
    size_t ports = json_array_size(json_object_get(sending->request, "ports"));
    usec_t one_way = ports
                         ? (usec_t)ask_about_links(lab, HEADER_MOST + size + 10 * ports, ports).time
                         : patience_for_links(lab, sending->mode, size);

    return fixed + 2 * one_way;
}

void patience_set_timeout(struct lab *lab, const struct send_options *sending, usec_t fixed)
{
    if (!json_object_get(sending->request, "timeout_us"))
        member_add(sending->request, "timeout_us", timeout_for(lab, sending, fixed));
}

usec_t patience_for_pings(const json_t *request, uint64_t rounds)
{
    double each = member_number(request, "interval_us") + member_number(request, "timeout_us");
    double patience = (double)ASK_PATIENCE + each * (double)rounds;

    return patience < 1e15 ? (usec_t)patience : (usec_t)1e15;
}

struct waiting {
    struct lab *lab;
    struct send_options sending; /* with a request of its own */
    usec_t fixed;
    void (*on_ping)(const struct lab *, const struct send_options *, json_t *ping);
    usec_t looked_at; /* when the links were last asked about; 0: not yet */
    struct buffer text;
};

/* Queues grow and links change, so a long silence has them asked about again and again. */
static void wait_longer(struct waiting *waiting, usec_t began_at, usec_t heard_at)
{
    json_t *request = waiting->sending.request;
    usec_t quiet_since = heard_at + member_count(request, "interval_us");
    usec_t look_at = !waiting->looked_at                ? began_at + SLOW_AFTER
                     : quiet_since > waiting->looked_at ? quiet_since + SLOW_AFTER
                                                        : waiting->looked_at + 3 * SLOW_AFTER;

    if (!json_object_get(request, "may_wait_longer") || lab_now(waiting->lab) < look_at)
        return;
    usec_t timeout = timeout_for(waiting->lab, &waiting->sending, waiting->fixed);
    waiting->looked_at = lab_now(waiting->lab);
    if (timeout <= member_count(request, "timeout_us"))
        return;
    json_object_set_new(request, "timeout_us", json_integer(timeout));
    lab_ask(waiting->lab, waiting->sending.source,
            json_pack("{sosI}", "request",
                      json_sprintf("%s_wait_longer", json_text_or(request, "request", "")),
                      "timeout_us", (json_int_t)timeout),
            0, NULL, IGNORE_ERROR);
}

/* Hands on the whole lines that tell of single pings, and takes them off the text. */
static void take_pings(struct waiting *waiting)
{
    static const char start[] = "{\"ping\":";
    struct buffer *text = &waiting->text;
    char *at = text->data;

    if (!at)
        return;
    for (char *end; (end = strchr(at, '\n')) && text_starts_with(at, start);) {
        json_auto_t *ping = json_loadb(at, (size_t)(end - at), 0, NULL);
        waiting->on_ping(waiting->lab, &waiting->sending, ping);
        at = end + 1;
    }
    size_t left = text->length - (size_t)(at - text->data);
    memmove(text->data, at, left);
    buffer_truncate(text, left);
}

/* Leaves the last line, which is the answer, in `text`. */
static enum outcome read_answer(struct waiting *waiting, int connection, uint64_t rounds)
{
    usec_t began_at = lab_now(waiting->lab);
    usec_t heard_at = began_at;

    for (bool is_open = true; !strchr(buffer_text(&waiting->text), '\n');) {
        if (!is_open)
            return ASK_DEAD;
        wait_longer(waiting, began_at, heard_at);
        if (lab_await_input(waiting->lab, connection, LOOK_AFTER)) {
            is_open = read_more(connection, &waiting->text);
            heard_at = lab_now(waiting->lab);
            if (waiting->on_ping)
                take_pings(waiting);
        } else if (lab_presence(waiting->lab, waiting->sending.source) == ROUTER_PAUSED) {
            return ASK_PAUSED;
        } else if (lab_now(waiting->lab) >
                   heard_at + patience_for_pings(waiting->sending.request, rounds)) {
            return ASK_SILENT;
        }
    }
    return ASK_ANSWERED;
}

/* -1 where a router cannot be listened to. */
static int begin_asking(struct waiting *waiting)
{
    json_t *request = waiting->sending.request;
    AUTO(buffer) text = {0};

    if (!json_object_get(request, "timeout_us")) {
        member_add(request, "timeout_us", waiting->fixed);
        json_object_set_new(request, "may_wait_longer", json_true());
    }
    json_object_set_new(request, "stream", json_boolean(waiting->on_ping));
    buffer_add_json(&text, request);
    return lab_connect(waiting->lab, waiting->sending.source, buffer_text(&text));
}

bool ask_patiently(struct lab *lab, const struct send_options *sending, usec_t fixed,
                   void (*on_ping)(const struct lab *, const struct send_options *, json_t *ping),
                   json_t **reply, struct error *error)
{
    struct waiting waiting = {.lab = lab, .sending = *sending, .fixed = fixed, .on_ping = on_ping};
    uint64_t rounds = 1 + (uint64_t)member_count(sending->request, "count");
    bool ok;

    waiting.sending.request = json_copy(sending->request);
    int connection = begin_asking(&waiting);
    if (connection < 0) {
        patience_set_timeout(lab, sending, fixed);
        ok = lab_ask(lab, sending->source, json_incref(sending->request),
                     patience_for_pings(sending->request, rounds), reply, error);
    } else {
        struct answer answer = {.router = sending->source,
                                .outcome = read_answer(&waiting, connection, on_ping ? 1 : rounds)};
        answer.text = buffer_text(&waiting.text);
        answer.length = waiting.text.length;
        ok = answer_check(lab, &answer, error);
        *reply = ok ? json_loads(answer.text, 0, NULL) : NULL;
        close(connection);
    }
    json_decref(waiting.sending.request);
    buffer_free(&waiting.text);
    return ok;
}
