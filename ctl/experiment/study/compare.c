#include "ctl/experiment/study/compare.h"

#include "common/base/memory.h"
#include "common/network/relevance.h"
#include "ctl/experiment/study/trial.h"
#include "ctl/lab/change/commit.h"
#include "ctl/lab/start/process.h"
#include "ctl/task/workers.h"
#include "ctl/topology/export.h"
#include "ctl/topology/formats/read.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

/* Runs are numbered by protocol, then seed, then outage. */
struct study {
    const struct comparison *comparison;
    struct buffer network; /* as native JSON, since starting a lab may add to its topology */
    json_t *outages;       /* NULL unless each is tried */
    size_t events;
    uint64_t first_seed;

    /* A worker's own. A virtual lab is started once for all outages, and copied for each. */
    struct lab settled;
    size_t settled_for; /* its number among all protocols and seeds, plus one; or 0 */
    char settled_name[80];
    char name[80];
    pid_t leader;
};

/* Puts what follows the protocol's name into the settings, or into `daemon`. */
static bool read_contender(const char *contender, json_t *settings, int *daemon,
                           struct error *error)
{
    AUTO_FREE char *parts = text_format("protocol=%s", contender);
    bool is_valid = true;

    for (char *rest = parts, *part; is_valid && (part = strsep(&rest, ":"));)
        is_valid = strchr(part, '=') ? settings_assign(settings, part, error)
                                     : choice_parse(part, daemon_words, daemon, error);
    return is_valid;
}

static bool make_topology(const struct study *study, const char *contender, uint64_t seed,
                          struct topology *topology, struct error *error)
{
    struct read_options options = {.file = contender,
                                   .settings = json_pack("{sI}", "seed", (json_int_t)seed)};
    int daemon = DAEMON_NONE;

    *topology = (struct topology){0};
    bool is_valid =
        (read_contender(contender, options.settings, &daemon, error) ||
         fail_at(error, "--protocols")) &&
        topology_read(study->network.data, study->network.length, &options, topology, NULL, error);
    for (node_t node = 0; daemon != DAEMON_NONE && node < topology->names.count; node++)
        topology->nodes[node].daemon = daemon;
    json_decref(options.settings);
    return is_valid;
}

static bool start_lab(const struct study *study, size_t number, const char *name, struct lab *lab,
                      struct failure *failure)
{
    const struct comparison *comparison = study->comparison;
    struct topology topology;

    if (!make_topology(study, comparison->protocols.list[number / comparison->repeat],
                       study->first_seed + number % comparison->repeat, &topology, &failure->error))
        return false;
    bool ok = lab_up(name, &topology, &comparison->up, lab, failure);
    topology_free(&topology);
    return ok;
}

static void end_lab(struct lab *lab)
{
    lab_tear_down(lab);
    lab_close(lab);
}

static void end_settled_lab(void *context)
{
    struct study *study = context;

    if (study->settled_for)
        end_lab(&study->settled);
    study->settled_for = 0;
}

static bool provide_lab(struct study *study, size_t number, struct lab *lab,
                        struct failure *failure)
{
    const struct comparison *comparison = study->comparison;

    snprintf(study->name, sizeof study->name, "run-%d", (int)getpid());
    snprintf(study->settled_name, sizeof study->settled_name, "settled-%d", (int)getpid());
    const char *name = getpid() == study->leader ? comparison->lab : study->name;
    if (!study->outages || !comparison->up.is_virtual || comparison->up.program)
        return start_lab(study, number, name, lab, failure);
    if (study->settled_for != number + 1) {
        end_settled_lab(study);
        if (!start_lab(study, number, study->settled_name, &study->settled, failure))
            return false;
        study->settled_for = number + 1;
    }
    return lab_copy(&study->settled, name, lab, &failure->error);
}

static bool cause_event(const struct comparison *comparison, const json_t *outage,
                        struct trial *trial, struct failure *failure)
{
    json_auto_t *result = NULL;

    trial->began = trial->lab->launched_at;
    if (!outage && comparison->event.count == 0)
        return true;
    return trial_begin(trial, &failure->error) &&
           (outage ? outage_begin(trial->lab, outage, &failure->error)
                   : comparison->runner.run(&comparison->runner, trial->lab->name,
                                            comparison->event.list, &result, failure));
}

static bool run_once(void *context, size_t run, json_t **row, struct failure *failure)
{
    struct study *study = context;
    const struct comparison *comparison = study->comparison;
    size_t number = run / study->events;
    const char *protocol = comparison->protocols.list[number / comparison->repeat];
    uint64_t seed = study->first_seed + number % comparison->repeat;
    json_t *outage = json_array_get(study->outages, run % study->events);
    struct lab lab;
    struct trial trial = {.lab = &lab, .timeout = comparison->up.timeout};

    *row = json_pack("{sssIsO*}", "protocol", protocol, "seed", (json_int_t)seed, "failed", outage);
    notes_mute(run % (study->events * comparison->repeat) != 0);
    bool ok = provide_lab(study, number, &lab, failure);
    notes_mute(false);
    if (ok) {
        ok =
            cause_event(comparison, outage, &trial, failure) && trial_finish(&trial, *row, failure);
        trial_free(&trial);
        end_lab(&lab);
    }
    if (!ok && failure->error.status == EXIT_REFUSED) {
        AUTO(buffer) without = {0};
        buffer_add_joined(&without, outage, "–");
        error_locate(&failure->error, "the run under %s with seed %ju%s%s did not finish", protocol,
                     (uintmax_t)seed, outage ? " and without " : "", buffer_text(&without));
    }
    return ok;
}

/* Settings follow from one another, so a row tells what ran and not only what was asked for. */
static json_t *describe_variant(const char *contender, const struct settings *settings)
{
    static const char *const horizons[] = {[HORIZON_OFF] = "no split horizon",
                                           [HORIZON_SPLIT] = "split horizon",
                                           [HORIZON_POISON] = "poisoned reverse"};
    struct buffer text = {0};

    buffer_add_text(&text, traits_of(settings)->title);
    if (key_matters(settings, "horizon", IGNORE_ERROR)) {
        buffer_printf(&text, ", %s%s%s", horizons[settings->horizon],
                      settings->holddown ? ", hold-down" : "",
                      settings->triggered ? "" : ", periodic updates only");
        if (settings->infinity < COST_INFINITY) {
            buffer_printf(&text, ", infinity %s", cost_text(settings->infinity).text);
        } else if (!settings->holddown) {
            buffer_add_text(&text, ", hop bound");
            note("%s ends a count to infinity as soon as a route has more hops than there are "
                 "routers; with --set infinity=1000 it counts as in the textbook",
                 contender);
        }
    }
    if (key_matters(settings, "reroute", IGNORE_ERROR) && settings->reroute)
        buffer_add_text(&text, ", backups");
    if (!settings->ecmp)
        buffer_add_text(&text, ", one next hop");
    if (!settings->carrier)
        buffer_printf(&text, ", dead after %s", duration_text(settings->dead).text);
    return json_of_buffer(&text);
}

/* Finds every mistake that it can before the first lab starts. */
static bool plan(struct study *study, json_t *rows, struct error *error)
{
    const struct comparison *comparison = study->comparison;
    struct settings settings;

    if (!settings_resolve(comparison->topology->settings, &settings, error))
        return false;
    study->first_seed = settings.seed;
    topology_write_json(comparison->topology, &study->network);
    for (char **contender = comparison->protocols.list; *contender; contender++) {
        struct topology topology;
        if (!make_topology(study, *contender, settings.seed, &topology, error))
            return false;
        settings_resolve(topology.settings, &settings, error);
        topology_free(&topology);
        if (settings.stepped)
            return fail(error, "a stepped lab does not recover by itself; leave that setting out");
        json_array_append_new(rows, json_pack("{ssso}", "protocol", *contender, "variant",
                                              describe_variant(*contender, &settings)));
    }
    if (comparison->each != EACH_NONE)
        study->outages =
            outages_list(comparison->topology, NULL, comparison->each == EACH_LINK, NULL);
    study->events = study->outages ? json_array_size(study->outages) : 1;
    if (study->events < (comparison->each == EACH_ROUTER ? 2 : 1))
        return fail(error, "--each: the network has too little that could fail");
    return study->events * comparison->repeat * comparison->protocols.count <= RUNS_MAX ||
           fail(error, "that is more than the limit of %d runs", RUNS_MAX);
}

struct spread spread_of(const json_t *rows, const char *key)
{
    size_t count;
    AUTO_FREE double *sorted = json_sorted_numbers(rows, key, &count);
    struct spread spread = {0};

    if (count)
        spread = (struct spread){
            count, sorted[0], (sorted[(count - 1) / 2] + sorted[count / 2]) / 2, sorted[count - 1]};
    return spread;
}

/* Takes over the runs. */
static void sum_up(json_t *row, json_t *runs)
{
    static const char *const keys[] = {"last_change_ms", "converged_ms",    "messages",
                                       "bytes",          "transient_loops", "longest_loop_ms"};
    bool is_correct = true;

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct spread spread = spread_of(runs, keys[i]);
        bool is_whole = !strstr(keys[i], "_ms") && spread.median == floor(spread.median);
        json_object_set_new(row, keys[i],
                            !spread.count ? json_null()
                            : is_whole    ? json_integer((json_int_t)spread.median)
                                          : json_real(spread.median));
    }
    for (size_t i = 0; i < json_array_size(runs); i++)
        is_correct &= member_is_true(json_array_get(runs, i), "correct");
    json_object_update_new(row, json_pack("{sbso}", "correct", is_correct, "runs", runs));
}

bool compare_protocols(const struct comparison *comparison, json_t **rows, struct failure *failure)
{
    struct study study = {.comparison = comparison, .leader = getpid()};
    json_auto_t *runs = NULL;

    *rows = json_array();
    bool ok = plan(&study, *rows, &failure->error);
    size_t each = study.events * comparison->repeat;
    /* A lab of processes has every core to itself, or its times would be those of a queue. */
    struct work work = {.jobs = each * comparison->protocols.count,
                        .is_serial = !comparison->up.is_virtual,
                        .what = "runs done",
                        .run = run_once,
                        .finish = end_settled_lab,
                        .context = &study};
    ok = ok && work_run(&work, &runs, failure);
    for (size_t i = 0; ok && i < comparison->protocols.count; i++) {
        json_t *own = json_array();
        for (size_t run = 0; run < each; run++)
            json_array_append(own, json_array_get(runs, i * each + run));
        sum_up(json_array_get(*rows, i), own);
    }
    json_decref(study.outages);
    buffer_free(&study.network);
    return ok;
}
