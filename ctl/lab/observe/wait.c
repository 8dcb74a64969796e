#include "ctl/lab/observe/wait.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "ctl/lab/observe/convergence.h"
#include "ctl/lab/observe/first_flood.h"
#include "ctl/lab/observe/idle_cpu.h"
#include "ctl/lab/start/routing_program.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

enum { REASONS_SHOWN = 8 };
/* About what a change takes to spread, so little is lost if the machine is busy with other work. */
#define IDLE_PATIENCE_PER_ROUTER (MILLISECOND / 5)

struct waiting {
    struct lab *lab;
    struct reports reports;
    struct verdict verdict;
    struct progress progress;
    usec_t started;
    usec_t deadline;
    usec_t stale_at; /* when the oldest report may have missed someone else's change */
};

/* `routers` is emptied; NULL asks everybody. */
static size_t ask_status(struct waiting *waiting, struct node_set *routers, bool hurry)
{
    usec_t left = waiting->deadline - clock_now();
    node_t *listed = routers ? allocate(routers->count, sizeof *listed) : NULL;
    struct inquiry inquiry = {.routers = listed,
                              .request = hurry ? "{\"request\":\"status\",\"hurry\":true}"
                                               : "{\"request\":\"status\"}",
                              .patience = left > 2 * SECOND ? left : 2 * SECOND,
                              .take = reports_take,
                              .context = &waiting->reports};

    for (node_t router; routers && (router = node_set_any(routers)) != NO_NODE;) {
        node_set_remove(routers, router);
        listed[inquiry.count++] = router;
    }
    lab_ask_many(waiting->lab, &inquiry);
    free(listed);
    verdict_free(&waiting->verdict);
    reports_judge(&waiting->reports, &waiting->verdict);
    return inquiry.count;
}

static void ask_everybody(struct waiting *waiting)
{
    reports_free(&waiting->reports);
    lab_relist(waiting->lab);
    reports_init(&waiting->reports, waiting->lab);
    ask_status(waiting, NULL, false);
    waiting->stale_at =
        clock_now() + 200 * MILLISECOND + (usec_t)waiting->reports.count * MILLISECOND;
}

/* Asking takes the routers' time, so the longer it has taken and the more there are to ask, the
 * longer they are left in peace. */
static void leave_in_peace(const struct waiting *waiting)
{
    usec_t by_time = (clock_now() - waiting->started) / 16;
    usec_t by_count = 5 * MILLISECOND + (usec_t)waiting->verdict.unsettled.count * 100;

    clock_pause(by_time < by_count ? by_time : by_count);
}

static bool wait_for_quiet(struct waiting *waiting)
{
    struct verdict *verdict = &waiting->verdict;
    bool was_quiet = false;

    idle_cpu_await(clock_now() + (usec_t)waiting->lab->names.count * IDLE_PATIENCE_PER_ROUTER);
    ask_everybody(waiting);
    while (!interrupted() && !verdict->has_failed_program && !lab_has_lost_a_host(waiting->lab)) {
        usec_t now = clock_now();
        bool is_quiet = verdict->unsettled.count == 0 && verdict->deferring.count == 0;
        bool is_confirmed = was_quiet || !verdict->reservations.has_daemons;
        was_quiet = is_quiet;
        if (is_quiet) {
            if (now < waiting->stale_at && is_confirmed)
                return true;
            ask_everybody(waiting);
        } else if (now > waiting->deadline &&
                   (verdict->unsettled.count || now > waiting->deadline + SECOND)) {
            return false;
        } else if (verdict->unsettled.count == 0) {
            ask_status(waiting, &verdict->deferring, true);
        } else {
            progress_show(&waiting->progress, "routing settles", verdict->share_known);
            leave_in_peace(waiting);
            /* A lost host shows only when it is asked, and it may have no busy router. */
            if (verdict->expects_newcomers ||
                (now > waiting->stale_at && lab_spans_machines(waiting->lab)))
                ask_everybody(waiting);
            else
                ask_status(waiting, &verdict->unsettled, false);
        }
    }
    return false;
}

static int report_timeout(struct waiting *waiting, struct failure *failure)
{
    struct unit_text timeout = duration_text(waiting->deadline - waiting->started);
    struct verdict verdict = {.reasons = json_array()};
    size_t index;
    json_t *row;

    reports_judge(&waiting->reports, &verdict);
    error_set(&failure->error, "routing has not settled after %s", timeout.text);
    json_array_foreach (verdict.reasons, index, row)
        if (index < REASONS_SHOWN)
            buffer_printf(&failure->lines, "  %s %s\n", json_text_or(row, "router", ""),
                          json_text_or(row, "reason", ""));
    if (json_array_size(verdict.reasons) > REASONS_SHOWN)
        buffer_printf(&failure->lines, "  and %zu more\n",
                      json_array_size(verdict.reasons) - REASONS_SHOWN);
    failure->facts = json_pack("{sO}", "busy", verdict.reasons);
    verdict_free(&verdict);
    return EXIT_REFUSED;
}

static int await_settling(struct lab *lab, usec_t timeout, bool is_starting,
                          struct failure *failure)
{
    struct waiting waiting = {.lab = lab, .started = clock_now()};
    struct error *error = &failure->error;
    int status = EXIT_DONE;

    if (timeout == USUAL_TIMEOUT)
        timeout = (60 + (usec_t)lab->names.count / 100 * 10) * SECOND;
    waiting.deadline = waiting.started + timeout;
    if (is_starting)
        first_flood_await(lab, waiting.deadline, &waiting.progress);
    bool settled = wait_for_quiet(&waiting);
    progress_clear(&waiting.progress);
    if (!settled && interrupted())
        status = refuse(error, EXIT_REFUSED, "interrupted");
    else if (lab_has_lost_a_host(lab))
        status = lab_check_hosts(lab, error);
    else if (waiting.verdict.has_failed_program)
        status = lab_report_failed_program(lab, failure);
    else if (!settled)
        status = report_timeout(&waiting, failure);
    else if (waiting.verdict.running == 0 && !lab_is_empty(lab))
        status = refuse(error, EXIT_NO_ANSWER, "no router of lab \"%s\" is running", lab->name);
    lab->reservations = waiting.verdict.reservations;
    verdict_free(&waiting.verdict);
    reports_free(&waiting.reports);
    return status;
}

int lab_wait(struct lab *lab, usec_t timeout, struct failure *failure)
{
    return await_settling(lab, timeout, false, failure);
}

int lab_wait_for_start(struct lab *lab, usec_t timeout, struct failure *failure)
{
    return await_settling(lab, timeout, true, failure);
}

void wait_describe(const struct lab *lab, usec_t took, json_t *result, struct buffer *sentence)
{
    const struct reservations *but = &lab->reservations;

    json_object_set_new(result, "converged_ms", json_milliseconds(took));
    json_object_set_new(result, "settled", json_boolean(!but->awaits_round));
    if (but->awaits_round)
        buffer_add_text(
            sentence, "routers hold news, so more rounds can change tables; \"ctl step\" runs one");
    else
        buffer_printf(sentence, "routing settled in %.1f ms", (double)took / MILLISECOND);
    if (but->has_daemons)
        buffer_add_text(sentence, ", the daemons' silence included");
    if (but->has_own_daemon_configs) {
        json_object_set_new(result, "daemon_timers_unknown", json_true());
        buffer_add_text(sentence, "; a daemon on your own config may have more to say");
    }
    if (but->has_externals) {
        json_object_set_new(result, "external_unasked", json_true());
        buffer_add_text(sentence,
                        "; external routers could not be asked, and may have more to say");
    }
}
