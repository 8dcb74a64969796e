#include "ctl/lab/observe/wait.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/mismatch.h"
#include "ctl/lab/observe/first_flood.h"
#include "ctl/lab/observe/programs.h"
#include "ctl/task/interrupt.h"

enum { REASONS_SHOWN = 8 };
#define FIRST_LOOK_AFTER (200 * MILLISECOND)

void lab_ask_status(struct lab *lab, struct settling *settling, struct settling_step step)
{
    usec_t left = settling->deadline - lab_now(lab);
    AUTO_FREE node_t *listed = step.whom ? allocate(step.whom->count, sizeof *listed) : NULL;
    struct inquiry inquiry = {.routers = listed,
                              .request = step.action == SETTLING_HURRY
                                             ? "{\"request\":\"status\",\"hurry\":true}"
                                             : "{\"request\":\"status\"}",
                              .patience = left > 2 * SECOND ? left : 2 * SECOND,
                              .take = reports_take,
                              .context = &settling->reports};

    if (!step.whom) {
        lab_relist(lab);
        settling_forget(settling, &lab->names);
    }
    for (node_t router = 0; step.whom && router < lab->names.count; router++)
        if (node_set_has(step.whom, router))
            listed[inquiry.count++] = router;
    lab_ask_many(lab, &inquiry);
}

static bool report_timeout(const struct settling *settling, struct failure *failure)
{
    json_t *reasons = settling_reasons(settling);

    ITEM_FOREACH (reasons, index, row)
        if (index < REASONS_SHOWN)
            buffer_printf(&failure->lines, "  %s %s\n", json_text_or(row, "router", ""),
                          json_text_or(row, "reason", ""));
    if (json_array_size(reasons) > REASONS_SHOWN)
        buffer_printf(&failure->lines, "  and %zu more\n",
                      json_array_size(reasons) - REASONS_SHOWN);
    failure->facts = json_pack("{so}", "busy", reasons);
    return refuse(&failure->error, EXIT_REFUSED, "routing has not settled after %s",
                  duration_text(settling->deadline - settling->started).text);
}

/* A link that has not come up may never do so. Reading every config to find out is dear, so it is
 * done ever more rarely. */
static bool is_time_to_look(const struct settling *settling, struct settling_step step, usec_t now,
                            bool is_starting, usec_t *look_at)
{
    /* The configs of a lab that ctl is starting agree, but for a daemon's own. */
    bool is_suspect =
        settling->verdict.may_never_settle || (settling->verdict.awaits_unmet_link && !is_starting);

    if (!is_suspect || (now < *look_at && step.action != SETTLING_TIMED_OUT))
        return false;
    *look_at = now + (now - settling->started);
    return true;
}

/* About what a change takes to spread, so little is lost if the machine is busy with other work. It
 * takes each router longer where there are more routes to change. */
static usec_t idle_patience(usec_t routers)
{
    return routers * (200 + (routers < 4000 ? routers : 4000) / 5);
}

static bool take_steps(struct lab *lab, struct settling *settling, bool is_starting,
                       struct progress *progress, struct failure *failure)
{
    usec_t look_at = settling->started + FIRST_LOOK_AFTER + (usec_t)lab->names.count * MILLISECOND;

    lab_await_lull(lab, &(struct lull){.busy_most = idle_patience((usec_t)lab->names.count),
                                       .deadline = settling->deadline});
    while (!interrupted() && !lab_has_lost_a_host(lab)) {
        struct settling_step step = settling_step(settling, lab_now(lab));
        if (is_time_to_look(settling, step, lab_now(lab), is_starting, &look_at) &&
            !lab_refuse_mismatches(lab, failure))
            return false;
        if (step.action == SETTLING_TIMED_OUT)
            return report_timeout(settling, failure);
        if (step.action == SETTLING_PROGRAM_FAILED)
            return lab_report_failed_program(lab, failure);
        if (step.action == SETTLING_DONE)
            return settling->verdict.running || lab_is_empty(lab) ||
                   refuse(&failure->error, EXIT_NO_ANSWER, "no router of lab \"%s\" is running",
                          lab->name);
        if (step.pause) {
            progress_show(progress, "routing settles", settling->verdict.share_known);
            lab_await_lull(lab,
                           &(struct lull){.pause = step.pause, .deadline = settling->deadline});
        }
        lab_ask_status(lab, settling, step);
    }
    return interrupted() ? refuse(&failure->error, EXIT_REFUSED, "interrupted")
                         : lab_check_hosts(lab, &failure->error);
}

static bool await_settling(struct lab *lab, usec_t timeout, bool is_starting,
                           struct failure *failure)
{
    /* A lost host shows only when it is asked, and it may have no busy router. */
    AUTO(settling) settling = {.started = lab_now(lab), .rechecks_all = lab_spans_machines(lab)};
    struct progress progress = {0};

    if (timeout == USUAL_TIMEOUT)
        timeout = (60 + (usec_t)lab->names.count / 100 * 10) * SECOND;
    settling.deadline = settling.started + timeout;
    if (is_starting)
        first_flood_await(lab, settling.deadline, &progress);
    bool ok = take_steps(lab, &settling, is_starting, &progress, failure);
    progress_clear(&progress);
    if (ok && lab->machines[0]->clock->end_wait)
        lab->machines[0]->clock->end_wait(lab->machines[0]);
    size_t told = lab->caveats.broken_links;
    lab->caveats = settling.verdict.caveats;
    if (ok && (settling.verdict.has_unmet_links || lab->caveats.has_daemons))
        lab->caveats.broken_links = lab_note_mismatches(lab, told);
    return ok;
}

bool lab_wait(struct lab *lab, usec_t timeout, struct failure *failure)
{
    return await_settling(lab, timeout, false, failure);
}

bool lab_wait_for_start(struct lab *lab, usec_t timeout, struct failure *failure)
{
    return await_settling(lab, timeout, true, failure);
}

void wait_describe(const struct lab *lab, usec_t took, json_t *result, struct buffer *sentence)
{
    const struct wait_caveats *but = &lab->caveats;

    json_object_set_new(result, "converged_ms", json_milliseconds(took));
    json_object_set_new(result, "settled", json_boolean(!but->awaits_round));
    if (but->awaits_round)
        buffer_add_text(
            sentence, "routers hold news, so more rounds can change tables; \"ctl step\" runs one");
    else
        buffer_printf(sentence, "routing settled in %.1f ms", (double)took / MILLISECOND);
    if (but->broken_links) {
        json_object_set_new(result, "mismatched_links",
                            json_integer((json_int_t)but->broken_links));
        buffer_printf(sentence, ", but without %zu link%s whose ends disagree", but->broken_links,
                      plural(but->broken_links));
    }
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
