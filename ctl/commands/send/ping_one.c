/* Pings from one router: to another, or by flooding to all. */
#include "ctl/cli/print.h"
#include "ctl/commands/send/floods.h"
#include "ctl/commands/send/pings.h"
#include "ctl/commands/send/source_route.h"
#include "ctl/judge/reachability.h"

#include <stdio.h>

enum { PATH_SHOWN_MAX = 200 };

static void print_ping(const struct lab *lab, const struct send_options *sending, json_t *line)
{
    json_t *path = json_object_get(line, "path");
    size_t links = json_array_size(path) - 1;
    AUTO(buffer) text = {0};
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
}

bool explain_impostor(const struct send_options *sending, const char *answerer, struct error *why)
{
    const json_t *addresses = json_object_get(sending->request, "addresses");
    const char *address = json_text_or(addresses, sending->to ? sending->to : "", NULL);

    if (!sending->to || !address || sending->address.version || !answerer ||
        strcmp(answerer, sending->to) == 0)
        return false;
    error_set(why, "%s answered in place of %s: it announces %s too", answerer, sending->to,
              address);
    return true;
}

static json_t *shape_result(struct lab *lab, const struct send_options *sending, json_t *reply)
{
    json_t *failure = json_object_get(reply, "failure");
    json_t *last = json_object_get(reply, "reply");
    json_t *path = json_object_get(last ? last : failure, "path");
    json_t *reached = json_object_get(reply, "reached");
    struct error why;

    name_unknown_routers(lab, path);
    name_unknown_routers(lab, reached);
    json_t *result = json_pack(
        "{sIsIsosO*sO*sO*sO*sI}", "sent", member_count(reply, "sent"), "received",
        member_count(reply, "received"), "path", path ? json_incref(path) : json_array(),
        "path_cut", json_object_get(last, "path_cut"), "rtt_ms", json_object_get(reply, "rtt_ms"),
        "reached", reached, "ports", json_object_get(sending->request, "ports"), "header_bytes",
        member_count(reply, "header_bytes"));
    const char *end = item_text(path, json_array_size(path) - 1);
    if (last && !member_is_true(last, "path_cut") && explain_impostor(sending, end, &why))
        json_object_update_new(result,
                               json_pack("{ssss}", "answered_by", end, "error", why.message));
    if (failure) {
        explain_lost_ping(lab, sending, failure, &why);
        json_object_set(result, "cause", json_object_get(failure, "cause"));
        json_object_set_new(result, last ? "last_failure" : "error",
                            json_string(json_text_or(reply, "circuit_fate", why.message)));
    }
    if (json_object_get(result, "error"))
        json_object_set_new(result, "why", explain_by_tables(lab, sending));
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
    source_route_print(sending);
    floods_print(result);
}

bool ping_one(const struct call *call, struct lab *lab, const struct send_options *sending)
{
    json_auto_t *reply = NULL;
    size_t others = 0;

    if (!sending->to && !reach_count(lab, sending->source, &others, call->error))
        return false;
    if (others)
        json_object_set_new(sending->request, "expect", json_integer((json_int_t)others));
    if (!ask_patiently(lab, sending, REPLY_PATIENCE, call->json ? NULL : print_ping, &reply,
                       call->error))
        return false;
    json_auto_t *result = shape_result(lab, sending, reply);
    if (!floods_conclude(call, lab, sending, result))
        return false;
    if (call->json)
        print_json(json_incref(result));
    else
        print_summary(sending, result);
    if (json_object_get(result, "error"))
        note("%s", json_text_or(result, "why", json_text_or(result, "error", "")));
    return call_verdict(call, member_count(result, "received") &&
                                  !json_object_get(result, "answered_by"));
}
