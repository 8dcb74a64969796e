/* ctl compare: one network and one event under several protocols.
 *
 * Each protocol gets two fresh labs. One is timed and its messages counted; the other is watched
 * for loops, since streaming every route change would slow the first.
 *
 * PROTOCOL:DAEMON gives every router that daemon. */
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/topology_options.h"
#include "ctl/commands/experiment/experiments.h"
#include "ctl/commands/experiment/loops.h"
#include "ctl/judge/check.h"
#include "ctl/lab/change/process.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/observe/feed.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/lab/start/up.h"
#include "ctl/task/interrupt.h"
#include "ctl/topology/export.h"
#include "ctl/topology/formats/read.h"

#include <stdio.h>

struct comparison {
    struct own_lab own;
    struct buffer network; /* as native JSON, since starting a lab may add to its topology */
    struct words event;    /* empty: the start itself */
};

/* Routers that have died take their counts with them, and sent nothing after the event anyway. */
static json_int_t sum_growth(const struct lab *lab, json_t **before, json_t **after,
                             const char *counter)
{
    json_int_t sum = 0;

    for (node_t router = 0; router < lab->names.count; router++)
        if (after[router])
            sum += json_integer_value(json_object_get(after[router], counter)) -
                   json_integer_value(json_object_get(before ? before[router] : NULL, counter));
    return sum;
}

static int ask_counters(const struct call *call, struct lab *lab, json_t ***counters)
{
    return lab_ask_all(lab, json_pack("{ss}", "request", "counters"), counters, call->error);
}

/* Milliseconds from `began`, on the wall clock, until a table last changed. */
static int measure_last_change(const struct call *call, struct lab *lab, usec_t began, json_t *row)
{
    json_t **replies;
    usec_t last = began;
    int status =
        lab_ask_all(lab, json_pack("{ss}", "request", "last_change"), &replies, call->error);

    for (node_t router = 0; replies && router < lab->names.count; router++) {
        usec_t at = json_integer_value(json_object_get(replies[router], "at"));
        last = at > last ? at : last;
    }
    json_object_set_new(row, "last_change_ms", json_milliseconds(last - began));
    lab_replies_free(lab, replies);
    return status;
}

/* `took` gets the milliseconds that the event's own command measured. */
static int cause_event(const struct comparison *comparison, struct feed *feed, json_t **took)
{
    const struct call *call = &comparison->own.call;
    struct child child;
    struct error error;
    json_t *result;

    if (!child_start(&child,
                     &(struct child_task){.runner = call_runner(call),
                                          .lab = call->lab_name,
                                          .words = comparison->event.list,
                                          .capture = true},
                     &error))
        return complain(call, EXIT_NO_ANSWER, "%s", error.message);
    while (feed && child_is_running(&child) && !interrupted())
        feed_pump(feed, 5 * MILLISECOND);
    int status = child_finish(&child, &result);
    if (took)
        *took = json_incref(json_object_get(result, "converged_ms"));
    json_decref(result);
    return status;
}

static int measure(const struct comparison *comparison, struct lab *lab, usec_t start_took,
                   json_t *row)
{
    const struct call *call = &comparison->own.call;
    struct findings findings = {0};
    json_t **before = NULL;
    json_t **after = NULL;
    json_t *took = NULL;
    int status = comparison->event.count ? ask_counters(call, lab, &before) : EXIT_DONE;

    usec_t began = clock_read(CLOCK_REALTIME) - (before ? 0 : start_took);
    if (before)
        status = cause_event(comparison, NULL, &took);
    if (status == EXIT_DONE)
        status = ask_counters(call, lab, &after);
    if (status == EXIT_DONE)
        status = lab_check(lab, &findings, call->error);
    if (status == EXIT_DONE)
        json_object_update_new(
            row, json_pack("{sosIsIsnsb}", "converged_ms",
                           took ? json_incref(took) : json_milliseconds(start_took), "messages",
                           sum_growth(lab, before, after, "messages_sent"), "bytes",
                           sum_growth(lab, before, after, "message_bytes_sent"), "transient_loops",
                           "correct", findings_optimal(&findings)));
    if (status == EXIT_DONE)
        status = measure_last_change(call, lab, began, row);
    json_decref(took);
    findings_free(&findings);
    lab_replies_free(lab, before);
    lab_replies_free(lab, after);
    return status;
}

static int watch_for_loops(const struct comparison *comparison, struct lab *lab, json_t *row)
{
    const struct call *call = &comparison->own.call;
    struct loop_finder finder = {0};
    struct feed_options options = {.kinds = 1u << KIND_ROUTE | 1u << KIND_ROUTER,
                                   .hold = NEVER,
                                   .take = loop_finder_take,
                                   .context = &finder};
    struct feed *feed = NULL;
    int status = lab_tables(lab, &lab->names, NULL, 0, &finder.tables, call->error);

    loop_finder_begin(&finder);
    if (status == EXIT_DONE)
        status = feed_open(lab, &options, &feed, call->error);
    if (status == EXIT_DONE) {
        status = cause_event(comparison, feed, NULL);
        feed_sync(feed);
        if (feed_lost(feed))
            note("%s changed routes faster than they could be recorded, so its loops are not "
                 "counted",
                 json_text_or(row, "protocol", ""));
        else
            json_object_set_new(row, "transient_loops", json_integer((json_int_t)finder.loops));
        feed_close(feed);
    }
    loop_finder_free(&finder);
    return status;
}

static bool read_daemon(const char *contender, int *daemon, struct error *error)
{
    const char *colon = strchr(contender, ':');

    return !colon || choice_parse(colon + 1, daemon_words, daemon, error);
}

static int try_protocol(struct comparison *comparison, const char *protocol, json_t *rows)
{
    json_t *row = json_pack("{ss}", "protocol", protocol);
    struct read_options options = {
        .file = protocol,
        .settings = json_pack("{ss%}", "protocol", protocol, strcspn(protocol, ":"))};
    struct topology topology;
    struct buffer notes = {0};
    struct error error;
    int status = EXIT_DONE;

    json_array_append_new(rows, row);
    if (!topology_read(comparison->network.data, comparison->network.length, &options, &topology,
                       &notes, &error))
        status = bad_input(&comparison->own.call, &error);
    for (node_t node = 0; strchr(protocol, ':') && node < topology.names.count; node++)
        read_daemon(protocol, &topology.nodes[node].daemon, &error);
    for (int pass = 0; status == EXIT_DONE && pass < (comparison->event.count ? 2 : 1); pass++) {
        usec_t started = clock_now();
        struct lab lab;
        status = call_lab_up(&comparison->own.call, &topology, true, &lab);
        if (status != EXIT_DONE)
            break;
        status = pass == 0 ? measure(comparison, &lab, clock_now() - started, row)
                           : watch_for_loops(comparison, &lab, row);
        lab_tear_down(&lab);
        lab_close(&lab);
    }
    topology_free(&topology);
    buffer_free(&notes);
    json_decref(options.settings);
    return status;
}

static void print_comparison(const struct call *call, json_t *rows)
{
    struct table table =
        table_with("PROTOCOL|SETTLED MS|MESSAGES|BYTES|TRANSIENT LOOPS|TABLES|LAST CHANGE MS");
    static const char *const counts[] = {"messages", "bytes", "transient_loops"};
    size_t index;
    json_t *row;

    json_array_foreach (rows, index, row) {
        table_cell(&table, "%s", json_text_or(row, "protocol", ""));
        table_cell(&table, "%.1f", json_number_value(json_object_get(row, "converged_ms")));
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            const json_t *count = json_object_get(row, counts[i]);
            table_cell(&table, "%s", json_is_null(count) ? "" : json_scalar_text(count).text);
        }
        table_cell(&table, "%s", json_is_true(json_object_get(row, "correct")) ? "right" : "wrong");
        table_cell(&table, "%.1f", json_number_value(json_object_get(row, "last_change_ms")));
    }
    print_results(call, &table);
}

static int plot_comparison(const struct call *call, const json_t *rows)
{
    struct measure measures[] = {{"converged_ms", "Settled after, ms"},
                                 {"messages", "Messages"},
                                 {"bytes", "Bytes"},
                                 {"transient_loops", "Transient loops"},
                                 {0}};
    bool has_event = call->argument_count > 1;
    struct buffer title = {0};

    buffer_printf(&title, "%s:%s", basename(call->arguments[0]),
                  has_event ? " after" : " the start");
    for (size_t i = 1; i < call->argument_count; i++)
        buffer_printf(&title, " %s", call->arguments[i]);
    if (!has_event)
        measures[COUNT_OF(measures) - 2].key = NULL;
    int status = plot_bars(call_plot(call), title.data, rows, "protocol", measures, call->error);
    buffer_free(&title);
    return status;
}

static bool read_event(const struct call *call, struct words *event, struct error *error)
{
    const char *timeout = option_text(call, "--timeout");
    struct call parsed;

    if (call->argument_count == 2 &&
        !words_split(event, call->arguments[1], strlen(call->arguments[1]), error))
        return fail_at(error, "the event");
    for (size_t i = 1; call->argument_count > 2 && i < call->argument_count; i++)
        words_add(event, call->arguments[i]);
    if (event->count == 0)
        return true;
    words_add(event, "--wait");
    if (timeout) {
        words_add(event, "--timeout");
        words_add(event, timeout);
    }
    bool valid = command_parse(&parsed, call->families, (int)event->count, event->list, error) &&
                 (!option_given(&parsed, "--lab") || fail(error, "leave --lab out"));
    call_free(&parsed);
    return valid ||
           fail_at(error, "the event must be a change, such as \"kill A\" or \"link A B down\"");
}

static bool read_protocols(const struct call *call, struct words *protocols, struct error *error)
{
    const char *given = option_text(call, "--protocols");
    const char *single = option_text(call, "--protocol");
    const char *named = given ? given : single ? single : "ls,dv,rip,pv";
    bool adds_program =
        option_given(call, "--program") && !option_given(call, "--at") && !strstr(named, "program");
    char *list = text_format("%s%s", adds_program ? "program," : "", named);
    bool valid = true;
    int kind;

    for (char *rest = list, *word; valid && (word = strsep(&rest, ","));) {
        words_add(protocols, word);
        valid = (read_daemon(word, &kind, error) &&
                 choice_parse(strsep(&word, ":"), protocol_words, &kind, error)) ||
                fail_at(error, "--protocols");
    }
    free(list);
    return valid;
}

static bool read_network(const struct call *call, struct buffer *network, struct error *error)
{
    struct topology topology;

    if (!call_topology(call, call->arguments[0], &topology, error))
        return false;
    topology_write_json(&topology, network);
    topology_free(&topology);
    return true;
}

int run_compare(struct call *call)
{
    struct comparison comparison = {0};
    struct words protocols = {0};
    json_t *rows = json_array();
    struct error error;
    int status = plot_check(call);

    if (status == EXIT_DONE && (!read_protocols(call, &protocols, &error) ||
                                !read_event(call, &comparison.event, &error) ||
                                !read_network(call, &comparison.network, &error)))
        status = bad_input(call, &error);
    if (status == EXIT_DONE)
        status = own_lab_begin(call, &comparison.own);
    for (size_t i = 0; status == EXIT_DONE && i < protocols.count; i++) {
        status = try_protocol(&comparison, protocols.list[i], rows);
        interrupt_pass_on();
        if (status == EXIT_REFUSED)
            error_locate(call->error, "the run under %s did not finish", protocols.list[i]);
    }
    if (status == EXIT_DONE && call->json)
        print_json(json_pack("{sO}", "protocols", rows));
    else if (status == EXIT_DONE)
        print_comparison(call, rows);
    if (status == EXIT_DONE)
        status = plot_comparison(call, rows);
    json_decref(rows);
    words_free(&protocols);
    words_free(&comparison.event);
    buffer_free(&comparison.network);
    return status;
}
