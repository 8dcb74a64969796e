/* Finds a path as traceroute does: by pings whose hop limit runs out one router further each time.
 */
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/commands/send/pings.h"

#define TRY_PATIENCE (2 * SECOND)
enum { TRIES = 3 };

struct trace {
    json_t *path; /* names, from the source */
    json_t *hops; /* {"router", "rtt_ms"} */
    bool reached;
    bool loops;
    struct error why; /* it ended short */
};

/* The router's account of a ping that got an answer of any kind, or else of the last try. */
static bool ping_with_limit(const struct call *call, struct lab *lab,
                            const struct send_options *sending, size_t limit, json_t **account)
{
    json_object_set_new(sending->request, "hop_limit", json_integer((json_int_t)limit));
    *account = NULL;
    for (int tries = 0; tries < TRIES && !json_object_get(*account, "at"); tries++) {
        json_auto_t *reply = NULL;
        if (!ask_patiently(lab, sending, TRY_PATIENCE, NULL, &reply, call->error))
            return false;
        json_t *answered = json_object_get(reply, "reply");
        json_decref(*account);
        *account = json_incref(answered ? answered : json_object_get(reply, "failure"));
    }
    return true;
}

static bool has_visited(const json_t *path, const json_t *router)
{
    for (size_t i = 0; i < json_array_size(path); i++)
        if (json_equal(json_array_get(path, i), router))
            return true;
    return false;
}

/* Returns whether to go on. */
static bool take_step(const struct lab *lab, const struct send_options *sending,
                      struct trace *trace, json_t *account)
{
    const char *cause = json_text_or(account, "cause", NULL);
    json_t *trail = json_object_get(account, "path");
    json_t *last = json_array_get(trace->path, json_array_size(trace->path) - 1);

    if (cause && strcmp(cause, "hop_limit") != 0) {
        explain_lost_ping(lab, sending, account, &trace->why);
        if (!json_object_get(account, "at"))
            error_set(&trace->why, "nothing answers beyond %s", json_string_value(last));
        return false;
    }
    name_unknown_routers(lab, trail);
    json_t *router = json_array_get(trail, json_array_size(trail) - 1);
    trace->reached = !cause && !explain_impostor(sending, json_string_value(router), &trace->why);
    if (!cause && json_equal(router, last))
        return false;
    trace->loops = has_visited(trace->path, router);
    json_array_append(trace->path, router);
    json_array_append_new(trace->hops, json_pack("{sOsf}", "router", router, "rtt_ms",
                                                 member_number(account, "rtt_ms")));
    if (trace->loops)
        error_set(&trace->why, "the routes to %s loop back to %s", sending->to,
                  json_string_value(router));
    return cause && !trace->loops;
}

static void print_trace(const struct call *call, const struct trace *trace, json_t *explanation)
{
    const char *why = trace->reached ? NULL : trace->why.message;

    if (call->json) {
        print_json(json_pack("{sbsbsOsOss*sO*}", "reached", trace->reached, "loop", trace->loops,
                             "path", trace->path, "hops", trace->hops, "error", why, "why",
                             explanation));
    } else {
        struct table table = table_with("HOP|ROUTER|ROUND TRIP");
        for (size_t i = 0; i < json_array_size(trace->path); i++) {
            table_cell(&table, "%zu", i);
            table_cell(&table, "%s", item_text(trace->path, i));
            if (i)
                table_cell(&table, "%.3f ms",
                           member_number(json_array_get(trace->hops, i - 1), "rtt_ms"));
            else
                table_cell(&table, "-");
        }
        table_print(table);
    }
    if (why)
        note("%s", explanation ? json_string_value(explanation) : why);
}

bool trace_path(const struct call *call, struct lab *lab, const struct send_options *sending)
{
    json_auto_t *path = json_pack("[s]", sending->from), *hops = json_array();
    struct trace trace = {.path = path, .hops = hops};

    for (bool goes_on = true; goes_on;) {
        json_auto_t *account = NULL;
        if (!ping_with_limit(call, lab, sending, json_array_size(path), &account))
            return false;
        goes_on = take_step(lab, sending, &trace, account);
    }
    json_auto_t *explanation = trace.reached ? NULL : explain_by_tables(lab, sending);
    print_trace(call, &trace, explanation);
    return call_verdict(call, trace.reached);
}
