#include "ctl/experiment/study/sweep.h"

#include "common/base/memory.h"
#include "ctl/experiment/study/trial.h"
#include "ctl/judge/reachability.h"
#include "ctl/lab/change/commit.h"
#include "ctl/lab/model/turn.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/workers.h"

struct sweep {
    const struct sweep_plan *plan;
    struct trial trial;
    size_t routers;
    cost_t *intact; /* see reach_costs */
    json_t *outages;
};

static bool add_harm(struct sweep *sweep, json_t *row, struct error *error)
{
    struct snapshot *snapshot = &sweep->trial.findings.snapshot;
    size_t count = sweep->routers;
    json_int_t pairs_lost = 0;
    cost_t added = 0;

    if (sweep->trial.lab->names.count != count)
        return refuse(error, EXIT_REFUSED, "a router joined the lab");
    cost_t *now = reach_costs(snapshot);
    for (size_t pair = 0; pair < count * count; pair++) {
        cost_t was = sweep->intact[pair], is = now[pair];

        if (is <= was || !snapshot_has_table(snapshot, (node_t)(pair / count)) ||
            !snapshot_has_table(snapshot, (node_t)(pair % count)))
            continue;
        if (is == COST_INFINITY)
            pairs_lost++;
        else
            added = cost_add(added, is - was);
    }
    free(now);
    json_object_update_new(
        row, json_pack("{sIso}", "pairs_lost", pairs_lost, "added_cost", cost_to_json(added)));
    if (!sweep->plan->demands)
        return true;
    AUTO(link_loads) loads = {0};
    bool is_spread = spread_demands(snapshot, sweep->plan->demands, &loads, error);
    if (is_spread)
        json_object_update_new(row, link_loads_summary(&loads));
    return is_spread;
}

/* Ctrl-C may end the waiting, but never a change or the mending. */
static bool try_outage(void *context, size_t index, json_t **row, struct failure *failure)
{
    struct sweep *sweep = context;
    struct trial *trial = &sweep->trial;
    json_t *outage = json_array_get(sweep->outages, index);
    AUTO(failure) of_mending = {0};

    *row = json_pack("{sO}", "failed", outage);
    interrupt_hold(true);
    bool ok =
        trial_begin(trial, &failure->error) && outage_begin(trial->lab, outage, &failure->error);
    interrupt_hold(false);
    ok = ok && trial_finish(trial, *row, failure) && add_harm(sweep, *row, &failure->error);

    struct failure *second = ok ? failure : &of_mending;
    interrupt_hold(true);
    bool is_mended =
        outage_end(trial->lab, outage, &second->error) && trial_settle(trial, false, second);
    interrupt_hold(false);
    if (!is_mended)
        failure_tell(&of_mending);
    return ok && is_mended;
}

static int worst_first(const void *a, const void *b)
{
    static const char *const harms[] = {"max_utilization", "overload_mbit", "lost_mbit",
                                        "pairs_lost",      "added_cost",    "last_change_ms"};

    for (size_t i = 0; i < COUNT_OF(harms); i++) {
        double first = member_number(*(json_t *const *)a, harms[i]);
        double second = member_number(*(json_t *const *)b, harms[i]);
        if (first != second)
            return first > second ? -1 : 1;
    }
    return 0;
}

/* With one that is wrong or missing, every case would wait out its patience, and then fail. */
static bool check_externals(struct trial *trial, struct failure *failure)
{
    if (!trial->lab->caveats.has_externals)
        return true;
    trial->external_patience = 2 * trial->findings.snapshot.model.settings.dead + 2 * SECOND;
    return trial_settle(trial, true, failure) &&
           (findings_optimal(&trial->findings) ||
            refuse(&failure->error, EXIT_REFUSED,
                   "the lab has external routers and is wrong before any failure; "
                   "\"ctl check\" says why"));
}

static bool prepare(struct sweep *sweep, json_t *skipped, struct failure *failure)
{
    struct trial *trial = &sweep->trial;
    const struct lab_model *model = &trial->findings.snapshot.model;
    struct error *error = &failure->error;

    if (!trial_settle(trial, true, failure))
        return false;
    if (model->settings.stepped)
        return fail(error, "a stepped lab does not recover by itself; start it without --stepped");
    sweep->outages = outages_list(&model->topology, model->running, sweep->plan->of_links, skipped);
    if (!sweep->plan->of_links && json_array_size(sweep->outages) < 2)
        return fail(error, "a sweep of routers needs two or more that run");
    if (json_array_size(sweep->outages) == 0)
        return fail(error, "the lab has no working link that ctl could fail");
    bool ok = check_externals(trial, failure);
    sweep->routers = trial->lab->names.count;
    sweep->intact = ok ? reach_costs(&trial->findings.snapshot) : NULL;
    return ok;
}

bool lab_sweep(struct lab *lab, const struct sweep_plan *plan, json_t **result,
               struct failure *failure)
{
    struct sweep sweep = {.plan = plan, .trial = {.lab = lab, .timeout = plan->timeout}};
    json_t *skipped = json_array(), *cases = NULL;

    bool ok = lab_reserve(lab, &failure->error) && prepare(&sweep, skipped, failure);
    if (ok) {
        struct work work = {.jobs = json_array_size(sweep.outages),
                            .is_serial = true,
                            .what = "failures tried",
                            .run = try_outage,
                            .context = &sweep};
        ok = work_run(&work, &cases, failure);
        if (!ok && failure->error.status == EXIT_REFUSED)
            error_locate(&failure->error, "the sweep did not finish");
        json_array_sort(cases, worst_first);
    }
    *result = json_pack("{so?so}", "cases", cases, "skipped", skipped);
    json_decref(sweep.outages);
    free(sweep.intact);
    trial_free(&sweep.trial);
    return ok;
}
