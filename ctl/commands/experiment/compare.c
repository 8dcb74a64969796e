/* ctl compare */
#include "ctl/experiment/study/compare.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/topology_options.h"
#include "ctl/commands/experiment/results.h"
#include "ctl/task/interrupt.h"

#include <stdio.h>

static bool has_runs(const struct comparison *comparison)
{
    return comparison->each != EACH_NONE || comparison->repeat > 1;
}

static bool is_about_the_whole_study(const char *option)
{
    static const char *const options[] = {"--protocols", "--protocol", "--seed", "--repeat",
                                          "--each",      "--csv",      "--plot", "--dark",
                                          "--json",      "--lab",      NULL};

    return text_is_among(option, options);
}

static void add_word(struct buffer *line, const char *word)
{
    buffer_add_char(line, ' ');
    buffer_add_word(line, word);
}

/* The command line of this one run. */
static json_t *command_for(const struct call *call, const json_t *run)
{
    const json_t *failed = json_object_get(run, "failed");
    struct buffer line = {0}, event = {0};

    buffer_add_text(&line, "ctl compare");
    for (size_t i = 0; i < call->argument_count; i++)
        add_word(&line, call->arguments[i]);
    if (failed) {
        buffer_add_text(&event, json_array_size(failed) == 2 ? "link" : "kill");
        bool has_dash = false;
        for (size_t i = 0; i < json_array_size(failed); i++)
            has_dash |= *item_text(failed, i) == '-';
        buffer_add_text(&event, has_dash ? " --" : "");
        for (size_t i = 0; i < json_array_size(failed); i++)
            add_word(&event, item_text(failed, i));
        buffer_add_text(&event, json_array_size(failed) == 2 ? " down" : "");
        if (has_dash)
            add_word(&line, event.data);
        else
            buffer_printf(&line, " %s", event.data);
    }
    for (const struct given_option *given = call->options;
         given < call->options + call->option_count; given++) {
        if (is_about_the_whole_study(given->name))
            continue;
        add_word(&line, given->name);
        if (*given->value)
            add_word(&line, given->value);
    }
    buffer_add_text(&line, " --protocols");
    add_word(&line, json_text_or(run, "protocol", ""));
    buffer_printf(&line, " --seed %s", json_scalar_text(json_object_get(run, "seed")).text);
    buffer_free(&event);
    return json_of_buffer(&line);
}

/* Wrong tables are worse than any time. */
static double badness(const json_t *run)
{
    return member_number(run, "last_change_ms") + (member_is_true(run, "correct") ? 0 : 1e12);
}

static void add_worst_run(const struct call *call, json_t *row)
{
    json_t *runs = json_object_get(row, "runs"), *worst = json_array_get(runs, 0);

    ITEM_FOREACH (runs, index, run)
        worst = badness(run) > badness(worst) ? run : worst;
    worst = json_copy(worst);
    json_object_set_new(worst, "command", command_for(call, worst));
    json_object_set_new(row, "worst", worst);
}

static void print_csv(const struct call *call, const struct comparison *comparison, json_t *rows)
{
    static const char *const failed[] = {"", "|FROM|TO", "|ROUTER"};
    AUTO_FREE char *columns = text_format(
        "PROTOCOL|SETTLED MS=converged_ms|MESSAGES|BYTES|TRANSIENT LOOPS|TABLES=correct|"
        "LAST CHANGE MS|LONGEST LOOP MS|VARIANT|SEED%s",
        failed[comparison->each]);
    json_auto_t *runs = json_array();

    ITEM_FOREACH (rows, index, row) {
        ITEM_FOREACH (json_object_get(row, "runs"), at, run) {
            json_object_set(run, "variant", json_object_get(row, "variant"));
            json_array_append(runs, run);
        }
    }
    print_rows(call, runs, columns);
}

static void print_for_people(const struct call *call, const struct comparison *comparison,
                             json_t *rows)
{
    print_rows(
        call, rows,
        has_runs(comparison)
            ? "PROTOCOL|LAST CHANGE MS|MESSAGES|TRANSIENT LOOPS|LONGEST LOOP MS|TABLES=correct"
            : "PROTOCOL|LAST CHANGE MS|SETTLED MS=converged_ms|MESSAGES|BYTES|"
              "TRANSIENT LOOPS|LONGEST LOOP MS|TABLES=correct");
    putchar('\n');
    if (has_runs(comparison))
        printf("Medians of %zu runs for each protocol, with the least and the most.\n",
               json_array_size(json_object_get(json_array_get(rows, 0), "runs")));
    ITEM_FOREACH (rows, index, row) {
        printf("%s is %s.", json_text_or(row, "protocol", ""), json_text_or(row, "variant", ""));
        if (has_runs(comparison))
            printf(" Its worst run:\n    %s",
                   json_text_or(json_object_get(row, "worst"), "command", ""));
        putchar('\n');
    }
}

static bool plot_comparison(const struct call *call, const struct comparison *comparison,
                            const json_t *rows)
{
    struct measure measures[] = {{"last_change_ms", "Last change, ms"},
                                 {"messages", "Messages"},
                                 {"bytes", "Bytes"},
                                 {"longest_loop_ms", "Longest loop, ms"},
                                 {0}};
    bool has_event = comparison->event.count || comparison->each;
    AUTO(buffer) title = {0};

    buffer_printf(&title, "%s: %s", basename(call->arguments[0]),
                  comparison->each == EACH_LINK     ? "each link down in turn"
                  : comparison->each == EACH_ROUTER ? "each router killed in turn"
                  : has_event                       ? "after"
                                                    : "the start");
    for (size_t i = 1; i < call->argument_count; i++)
        buffer_printf(&title, " %s", call->arguments[i]);
    if (!has_event)
        measures[COUNT_OF(measures) - 2].key = NULL;
    return (has_runs(comparison) ? plot_distributions : plot_bars)(
        call_plot(call), title.data, rows, "protocol", measures, call->error);
}

static bool report(const struct call *call, const struct comparison *comparison, json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        add_worst_run(call, json_array_get(rows, i));
    if (call->json)
        print_json(json_pack("{sO}", "protocols", rows));
    else
        (option_given(call, "--csv") ? print_csv : print_for_people)(call, comparison, rows);
    return plot_comparison(call, comparison, rows);
}

/* A change is whatever takes --wait. */
static bool check_event(const struct call *call, const struct words *event)
{
    AUTO(words) line = {0};
    AUTO(call) parsed = {0};

    for (size_t i = 0; i < event->count; i++) {
        words_add(&line, event->list[i]);
        if (i == 0)
            words_add(&line, "--wait");
    }
    return (command_parse(&parsed, call->families, line.list, call->error) &&
            (!option_given(&parsed, "--lab") || fail(call->error, "leave --lab out"))) ||
           fail_at(call->error,
                   "the event must be a change, such as \"kill A\" or \"link A B down\"");
}

static bool read_events(const struct call *call, struct comparison *comparison)
{
    static const char *const subjects[] = {"link", "router", "links", "routers", NULL};
    const char *each = option_text(call, "--each");
    struct words *event = &comparison->event;
    int subject;

    if (each && call->argument_count > 1)
        return fail(call->error, "--each makes the events; leave out either it or \"%s\"",
                    call->arguments[1]);
    if (each && !choice_parse(each, subjects, &subject, call->error))
        return fail(call->error, "--each takes link or router, not \"%s\"", each);
    comparison->each = !each ? EACH_NONE : subject % 2 ? EACH_ROUTER : EACH_LINK;
    if (call->argument_count == 2 &&
        !words_split(event, call->arguments[1], strlen(call->arguments[1]), call->error))
        return fail_at(call->error, "the event");
    for (size_t i = 1; call->argument_count > 2 && i < call->argument_count; i++)
        words_add(event, call->arguments[i]);
    return option_count(call, "--repeat", 1, RUNS_MAX, &comparison->repeat) &&
           (event->count == 0 || check_event(call, event));
}

static void read_protocols(const struct call *call, struct words *protocols)
{
    const char *given = option_text(call, "--protocols");
    const char *single = option_text(call, "--protocol");
    const char *named = given ? given : single ? single : "ls,dv,rip,pv";
    bool adds_program =
        option_given(call, "--program") && !option_given(call, "--at") && !strstr(named, "program");
    AUTO_FREE char *list = text_format("%s%s", adds_program ? "program," : "", named);

    for (char *rest = list, *word; (word = strsep(&rest, ","));)
        words_add(protocols, word);
}

static bool run_compare(struct call *call)
{
    AUTO(topology) topology = {0};
    struct own_name own;
    struct comparison comparison = {
        .topology = &topology, .repeat = 1, .lab = own.name, .runner = call_runner(call)};
    json_auto_t *rows = NULL;

    read_protocols(call, &comparison.protocols);
    bool ok = plot_check(call) && read_events(call, &comparison) &&
              call_topology(call, call->arguments[0], &topology) &&
              call_up_options(call, &topology, &comparison.up) && call_own_lab(call, &own) &&
              compare_protocols(&comparison, &rows, call->failure);
    interrupt_pass_on();
    ok = ok && report(call, &comparison, rows);
    words_free(&comparison.protocols);
    words_free(&comparison.event);
    words_free(&comparison.up.daemon_configs);
    return ok;
}

static const struct command_option options[] = {
    {"--protocols", "P,P...", "such as ls,dv:holddown=off,ospf:bird (default: ls,dv,rip,pv)"},
    {"--each", "link|router", "the event is the failure of each in turn"},
    {"--repeat", "N", "run everything N times, with the seeds from --seed on"},
    VIRTUAL_OPTIONS,
    {"--csv", NULL, "print the table as CSV"},
    PLOT_OPTIONS,
    TIMEOUT_OPTION,
    PROGRAM_OPTIONS,
    TOPOLOGY_OPTIONS,
    {0},
};

const struct command compare_commands[] = {
    {.name = "compare",
     .usage = "FILE [EVENT]",
     .most_arguments = ANY_NUMBER,
     .summary = "measure how each protocol copes with an event",
     .details = "EVENT is a command that changes the mesh; quote it if it has options of its own.\n"
                "Without one, the start of the network is measured.",
     .example = "ctl compare configs/two-ways.json kill C",
     .options = options,
     .run = run_compare},
    {0},
};
