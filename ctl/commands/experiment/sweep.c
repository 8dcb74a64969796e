/* ctl sweep: fails each link or router of the live lab in turn, and ranks them by the harm done. */
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/commands/experiment/experiments.h"
#include "ctl/judge/check.h"
#include "ctl/judge/reachability.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/change/process.h"
#include "ctl/lab/model/survey.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"
#include "ctl/topology/graph.h"

#include <stdio.h>

struct outage {
    const char *names[2]; /* a link's ends, or a router and NULL */
    size_t pairs_lost;
    cost_t added_cost;
    usec_t recovery;
    bool is_correct;
};

struct sweep {
    struct call call; /* without --json: the sweep prints the one object */
    struct lab *lab;
    struct survey survey;
    struct reach intact;
    struct outage *failures;
    size_t count;
    json_t *skipped;          /* what ctl has no hold on, named as in "failed" */
    usec_t external_patience; /* 0 in a lab without external routers */
};

static int set_failed(struct sweep *sweep, const struct outage *failure, bool failed)
{
    node_t router;

    if (failure->names[1]) {
        json_t *patch = json_pack("{ss}", "state", failed ? "down" : "up");
        return lab_patch_link(sweep->lab, failure->names[0], failure->names[1], patch,
                              json_incref(patch), sweep->call.error);
    }
    int status = lab_find(sweep->lab, failure->names[0], &router, sweep->call.error);
    return status != EXIT_DONE ? status
                               : (failed ? lab_kill_router : lab_start_router)(sweep->lab, router,
                                                                               sweep->call.error);
}

static void compare_reach(const struct reach *intact, const struct reach *now,
                          struct outage *failure)
{
    for (size_t pair = 0; pair < intact->count * intact->count; pair++) {
        cost_t was = intact->costs[pair];
        cost_t is = now->costs[pair];
        if (is <= was || !now->running[pair / now->count] || !now->running[pair % now->count])
            continue;
        if (is == COST_INFINITY)
            failure->pairs_lost++;
        else
            failure->added_cost = cost_add(failure->added_cost, is - was);
    }
}

/* Nobody can ask an external router whether it is done, and it learns of a death only by its
 * timers. So there the wait goes on until the tables are right, or should long have been. */
static int settle(struct sweep *sweep)
{
    usec_t deadline = clock_now() + sweep->external_patience;
    int status = lab_wait(sweep->lab, sweep->call.timeout, sweep->call.failure);

    while (status == EXIT_DONE && clock_now() < deadline) {
        struct findings findings;
        status = lab_check(sweep->lab, &findings, sweep->call.error);
        bool is_right = findings_optimal(&findings);
        findings_free(&findings);
        if (is_right || status != EXIT_DONE)
            break;
        clock_pause(10 * MILLISECOND);
        status = lab_wait(sweep->lab, sweep->call.timeout, sweep->call.failure);
    }
    return status;
}

static int assess(struct sweep *sweep, struct outage *failure)
{
    struct reach now;
    struct findings findings = {0};

    if (sweep->lab->names.count != sweep->intact.count)
        return complain(&sweep->call, EXIT_REFUSED, "a router joined the lab during the sweep");
    int status = lab_reach(sweep->lab, &now, sweep->call.error);
    if (status == EXIT_DONE) {
        compare_reach(&sweep->intact, &now, failure);
        status = lab_check(sweep->lab, &findings, sweep->call.error);
    }
    failure->is_correct = findings_optimal(&findings);
    findings_free(&findings);
    reach_free(&now);
    return status;
}

/* Ctrl-C may end the waiting, but never a change or the mending. */
static int try_failure(struct sweep *sweep, struct outage *failure)
{
    usec_t started = clock_now();

    interrupt_hold(true);
    int status = set_failed(sweep, failure, true);
    interrupt_hold(false);
    if (status == EXIT_DONE)
        status = settle(sweep);
    failure->recovery = clock_now() - started;
    interrupt_hold(true);
    if (status == EXIT_DONE)
        status = assess(sweep, failure);
    int mended = set_failed(sweep, failure, false);
    if (mended == EXIT_DONE)
        mended = settle(sweep);
    interrupt_hold(false);
    return status != EXIT_DONE ? status : mended;
}

static bool is_external(const struct survey *survey, node_t node)
{
    return survey->topology.nodes[node].external && !survey->running[node];
}

/* `b` is NO_NODE for the failure of a router. */
static void add_failure(struct sweep *sweep, node_t a, node_t b)
{
    const struct survey *survey = &sweep->survey;
    struct outage failure = {.names = {topology_name(&survey->topology, a),
                                       b == NO_NODE ? NULL : topology_name(&survey->topology, b)}};
    node_t other = b == NO_NODE ? a : b;

    if (is_external(survey, a) && is_external(survey, other)) {
        json_array_append_new(sweep->skipped,
                              json_pack("[ss*]", failure.names[0], failure.names[1]));
        note("skipped %s%s%s: ctl has no hold on external routers", failure.names[0],
             b == NO_NODE ? "" : "–", b == NO_NODE ? "" : failure.names[1]);
    } else if ((survey->running[a] || is_external(survey, a)) &&
               (survey->running[other] || is_external(survey, other))) {
        sweep->failures[sweep->count++] = failure;
    }
}

static void list_failures(struct sweep *sweep, bool of_links)
{
    const struct topology *topology = &sweep->survey.topology;

    sweep->failures =
        allocate(topology->link_count + topology->names.count, sizeof *sweep->failures);
    for (size_t i = 0; of_links && i < topology->link_count; i++)
        if (link_carries(&topology->links[i]))
            add_failure(sweep, topology->links[i].source, topology->links[i].target);
    for (node_t router = 0; !of_links && router < topology->names.count; router++)
        add_failure(sweep, router, NO_NODE);
}

static int worst_first(const void *a, const void *b)
{
    const struct outage *first = a;
    const struct outage *second = b;

    if (first->pairs_lost != second->pairs_lost)
        return first->pairs_lost > second->pairs_lost ? -1 : 1;
    if (first->added_cost != second->added_cost)
        return first->added_cost > second->added_cost ? -1 : 1;
    return (first->recovery < second->recovery) - (first->recovery > second->recovery);
}

static json_t *list_cases(const struct sweep *sweep)
{
    json_t *cases = json_array();

    for (const struct outage *one = sweep->failures; one < sweep->failures + sweep->count; one++)
        json_array_append_new(
            cases, json_pack("{s[ss*]sIsososb}", "failed", one->names[0], one->names[1],
                             "pairs_lost", (json_int_t)one->pairs_lost, "added_cost",
                             cost_to_json(one->added_cost), "converged_ms",
                             json_milliseconds(one->recovery), "correct", one->is_correct));
    return cases;
}

static void print_as_table(const struct sweep *sweep, bool of_links)
{
    struct table table = table_with(of_links ? "FROM|TO|PAIRS LOST|ADDED COST|SETTLED MS|TABLES"
                                             : "ROUTER|PAIRS LOST|ADDED COST|SETTLED MS|TABLES");

    for (const struct outage *one = sweep->failures; one < sweep->failures + sweep->count; one++) {
        table_cell(&table, "%s", one->names[0]);
        if (of_links)
            table_cell(&table, "%s", one->names[1]);
        table_cell(&table, "%zu", one->pairs_lost);
        table_cell(&table, "%s", cost_text(one->added_cost).text);
        table_cell(&table, "%.1f", (double)one->recovery / MILLISECOND);
        table_cell(&table, "%s", one->is_correct ? "right" : "wrong");
    }
    print_results(&sweep->call, &table);
}

/* With one that is wrong or missing, every case would wait out its patience, and then fail. */
static int check_externals(struct sweep *sweep, const struct settings *settings)
{
    struct findings findings = {0};

    if (!sweep->lab->caveats.has_externals)
        return EXIT_DONE;
    sweep->external_patience = 2 * settings->dead + 2 * SECOND;
    int status = settle(sweep);
    if (status == EXIT_DONE)
        status = lab_check(sweep->lab, &findings, sweep->call.error);
    if (status == EXIT_DONE && !findings_optimal(&findings))
        status = complain(
            &sweep->call, EXIT_REFUSED,
            "the lab has external routers and is wrong before any failure; \"ctl check\" says why");
    findings_free(&findings);
    return status;
}

static int prepare(struct sweep *sweep, bool of_links)
{
    const struct call *call = &sweep->call;
    struct settings settings;
    struct error error;
    int status = lab_wait(sweep->lab, call->timeout, call->failure);

    if (status == EXIT_DONE)
        status = lab_survey(sweep->lab, &sweep->survey, call->error);
    if (status != EXIT_DONE)
        return status;
    if (settings_resolve(sweep->survey.topology.settings, &settings, &error) && settings.stepped)
        return complain(call, EXIT_USAGE,
                        "a stepped lab does not recover by itself; start it without --stepped");
    list_failures(sweep, of_links);
    if (!of_links && sweep->count < 2)
        return complain(call, EXIT_USAGE, "a sweep of routers needs two or more that run");
    if (sweep->count == 0)
        return complain(call, EXIT_USAGE, "the lab has no working link that ctl could fail");
    status = check_externals(sweep, &settings);
    return status == EXIT_DONE ? lab_reach(sweep->lab, &sweep->intact, call->error) : status;
}

static int report(const struct call *call, const struct sweep *sweep, bool of_links)
{
    static const struct measure measures[] = {{"pairs_lost", "Pairs lost"},
                                              {"added_cost", "Added cost"},
                                              {"converged_ms", "Settled after, ms"},
                                              {0}};
    json_t *cases = list_cases(sweep);

    if (call->json)
        print_json(json_pack("{sOsO}", "cases", cases, "skipped", sweep->skipped));
    else
        print_as_table(sweep, of_links);
    int status = plot_bars(call_plot(call),
                           of_links ? "Each link down in turn, worst first"
                                    : "Each router killed in turn, worst first",
                           cases, "failed", measures, call->error);
    json_decref(cases);
    return status;
}

static int sweep_lab(struct call *call, struct lab *lab)
{
    struct sweep sweep = {.call = *call, .lab = lab, .skipped = json_array()};
    struct progress progress = {0};
    bool of_links = strcmp(call->arguments[0], "links") == 0;
    bool all_correct = true;

    sweep.call.json = false;
    int status = prepare(&sweep, of_links);
    interrupt_catch();
    for (size_t i = 0; status == EXIT_DONE && i < sweep.count && !interrupted(); i++) {
        progress_show(&progress, "failures tried", (double)i / (double)sweep.count);
        status = try_failure(&sweep, &sweep.failures[i]);
        all_correct &= sweep.failures[i].is_correct;
    }
    progress_clear(&progress);
    interrupt_pass_on();
    if (status == EXIT_DONE) {
        qsort(sweep.failures, sweep.count, sizeof *sweep.failures, worst_first);
        status = report(call, &sweep, of_links);
        status = status == EXIT_DONE && !all_correct ? EXIT_REFUSED : status;
    } else if (status == EXIT_REFUSED) {
        error_locate(call->error, "the sweep did not finish");
    }
    free(sweep.failures);
    json_decref(sweep.skipped);
    reach_free(&sweep.intact);
    survey_free(&sweep.survey);
    return status;
}

int run_sweep(struct call *call)
{
    static const char *const subjects[] = {"links", "routers", NULL};
    struct error error;
    int subject;

    if (!choice_parse(call->arguments[0], subjects, &subject, &error))
        return bad_input(call, &error);
    int status = plot_check(call);
    return status == EXIT_DONE ? with_lab(call, sweep_lab) : status;
}
