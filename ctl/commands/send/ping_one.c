/* Pings from one router: to another, or by flooding to all. */
#include "common/base/clock.h"
#include "ctl/cli/print.h"
#include "ctl/commands/send/floods.h"
#include "ctl/commands/send/pings.h"
#include "ctl/judge/reachability.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum { LOOK_AFTER_MS = 100, PATH_SHOWN_MAX = 200 };

usec_t ping_patience(const json_t *request, uint64_t rounds)
{
    double each = member_number(request, "interval_us") + member_number(request, "timeout_us") +
                  3 * (double)SECOND;
    double patience = (double)ASK_PATIENCE + each * (double)rounds;

    return patience < 1e15 ? (usec_t)patience : (usec_t)1e15;
}

static void print_ping(const struct lab *lab, const struct send_options *sending, json_t *line)
{
    json_t *path = json_object_get(line, "path");
    size_t links = json_array_size(path) - 1;
    struct buffer text = {0};
    struct error why;

    printf("ping %lld: ", member_count(line, "ping"));
    name_unknown_routers(lab, path);
    if (json_object_get(line, "cause")) {
        explain_lost_ping(lab, sending, line, &why);
        printf("%s%s%s\n", color(COLOR_BAD), why.message, color(COLOR_PLAIN));
    } else if (links > PATH_SHOWN_MAX) {
        printf("%.3f ms, over %s%zu links\n", member_number(line, "rtt_ms"),
               json_object_get(line, "path_cut") ? "more than " : "",
               links - !!json_object_get(line, "path_cut"));
    } else {
        buffer_add_joined(&text, path, " → ");
        printf("%.3f ms, %s\n", member_number(line, "rtt_ms"), buffer_text(&text));
    }
    fflush(stdout);
    buffer_free(&text);
}

/* Prints the whole lines that tell of single pings, and takes them off the text. */
static void print_pings(const struct lab *lab, const struct send_options *sending,
                        struct buffer *text)
{
    static const char start[] = "{\"ping\":";
    char *at = text->data;

    for (char *end; (end = strchr(at, '\n')) && strncmp(at, start, strlen(start)) == 0;) {
        json_t *line = json_loadb(at, (size_t)(end - at), 0, NULL);
        print_ping(lab, sending, line);
        json_decref(line);
        at = end + 1;
    }
    size_t left = text->length - (size_t)(at - text->data);
    memmove(text->data, at, left);
    buffer_truncate(text, left);
}

/* Leaves the last line, which is the answer, in `text`. */
static enum outcome read_stream(struct lab *lab, const struct send_options *sending, int connection,
                                struct buffer *text)
{
    struct pollfd readable = {.fd = connection, .events = POLLIN};
    usec_t patience = ping_patience(sending->request, 1);
    usec_t heard_at = clock_now();
    char bytes[4096];

    while (!strchr(buffer_text(text), '\n')) {
        if (poll(&readable, 1, LOOK_AFTER_MS) <= 0) {
            if (lab_presence(lab, sending->source) == ROUTER_PAUSED)
                return ASK_PAUSED;
            if (clock_now() > heard_at + patience)
                return ASK_SILENT;
            continue;
        }
        ssize_t got = read(connection, bytes, sizeof bytes);
        if (got < 0 && errno == EAGAIN)
            continue;
        if (got <= 0)
            return ASK_DEAD;
        heard_at = clock_now();
        buffer_add(text, bytes, (size_t)got);
        print_pings(lab, sending, text);
    }
    return ASK_ANSWERED;
}

/* For people, each ping is printed as it ends. */
static int ask_for_pings(const struct call *call, struct lab *lab,
                         const struct send_options *sending, json_t **reply)
{
    usec_t patience =
        ping_patience(sending->request, (uint64_t)member_count(sending->request, "count"));
    struct buffer text = {0};
    json_t *streamed = json_copy(sending->request);

    json_object_set_new(streamed, "stream", json_true());
    buffer_add_json(&text, streamed);
    json_decref(streamed);
    int connection = call->json ? -1 : lab_connect(lab, sending->source, buffer_text(&text));
    buffer_free(&text);
    if (connection < 0)
        return lab_ask(lab, sending->source, json_incref(sending->request), patience, reply,
                       call->error);
    enum outcome outcome = read_stream(lab, sending, connection, &text);
    int status = answer_status(
        lab, &(struct answer){sending->source, outcome, buffer_text(&text), text.length},
        call->error);
    *reply = status == EXIT_DONE ? json_loads(buffer_text(&text), 0, NULL) : NULL;
    close(connection);
    buffer_free(&text);
    return status;
}

bool explain_impostor(const struct send_options *sending, const char *answerer, struct error *why)
{
    const char *address = json_text_or(json_object_get(sending->request, "addresses"),
                                       sending->to ? sending->to : "", NULL);

    if (!address || sending->address.version || !answerer || strcmp(answerer, sending->to) == 0)
        return false;
    error_set(why, "%s answered in place of %s: it announces %s too", answerer, sending->to,
              address);
    return true;
}

static json_t *shape_result(const struct lab *lab, const struct send_options *sending,
                            json_t *reply)
{
    json_t *failure = json_object_get(reply, "failure");
    json_t *last = json_object_get(reply, "reply");
    json_t *path = json_object_get(last ? last : failure, "path");
    json_t *reached = json_object_get(reply, "reached");
    struct error why;

    name_unknown_routers(lab, path);
    name_unknown_routers(lab, reached);
    json_t *result = json_pack(
        "{sIsIsosO*sO*sO*sI}", "sent", member_count(reply, "sent"), "received",
        member_count(reply, "received"), "path", path ? json_incref(path) : json_array(),
        "path_cut", json_object_get(last, "path_cut"), "rtt_ms", json_object_get(reply, "rtt_ms"),
        "reached", reached, "header_bytes", member_count(reply, "header_bytes"));
    const char *end = json_string_value(json_array_get(path, json_array_size(path) - 1));
    if (last && !json_is_true(json_object_get(last, "path_cut")) &&
        explain_impostor(sending, end, &why))
        json_object_update_new(result,
                               json_pack("{ssss}", "answered_by", end, "error", why.message));
    if (failure) {
        explain_lost_ping(lab, sending, failure, &why);
        json_object_set(result, "cause", json_object_get(failure, "cause"));
        json_object_set_new(result, last ? "last_failure" : "error",
                            json_string(json_text_or(reply, "circuit_fate", why.message)));
    }
    return result;
}

static void print_summary(const struct send_options *sending, const json_t *result)
{
    const json_t *times = json_object_get(result, "rtt_ms");
    json_int_t header = member_count(result, "header_bytes");

    printf("%lld sent, %lld received", member_count(result, "sent"),
           member_count(result, "received"));
    if (!sending->to)
        printf("; the last reached %zu of %lld routers",
               json_array_size(json_object_get(result, "reached")),
               member_count(sending->request, "expect"));
    else if (times)
        printf("; round trip min %.3f, median %.3f, max %.3f ms", member_number(times, "min"),
               member_number(times, "median"), member_number(times, "max"));
    if (header != DATAGRAM_HEADER)
        printf("; header of %lld bytes (a datagram's: %d)", header, DATAGRAM_HEADER);
    putchar('\n');
    floods_print(result);
}

int ping_one(const struct call *call, struct lab *lab, const struct send_options *sending)
{
    bool floods = mode_floods(sending->mode);
    struct flood_count before;
    json_t *reply = NULL;
    size_t others = 0;
    int status = floods ? floods_count(call, lab, &before) : EXIT_DONE;

    if (status == EXIT_DONE && !sending->to)
        status = reach_count(lab, sending->source, &others, call->error);
    if (others)
        json_object_set_new(sending->request, "expect", json_integer((json_int_t)others));
    if (status == EXIT_DONE)
        status = ask_for_pings(call, lab, sending, &reply);
    json_t *result = shape_result(lab, sending, reply);
    if (status == EXIT_DONE && floods)
        status = floods_conclude(call, lab, &before, result);
    if (status == EXIT_DONE) {
        if (call->json)
            print_json(json_incref(result));
        else
            print_summary(sending, result);
        if (json_object_get(result, "error"))
            note("%s", json_text_or(result, "error", ""));
        status = member_count(result, "received") && !json_object_get(result, "answered_by")
                     ? EXIT_DONE
                     : EXIT_REFUSED;
    }
    json_decref(result);
    json_decref(reply);
    return status;
}
