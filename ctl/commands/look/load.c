/* ctl load */
#include "ctl/cli/demand_options.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/load/measure.h"
#include "ctl/load/tune.h"
#include "ctl/task/interrupt.h"

#include <math.h>
#include <stdio.h>

#define TUNING_USUAL (10 * SECOND)
#define MEASURING_USUAL (3 * SECOND)

enum { LINKS_PRINTED = 20, LINKS_AT_MOST = 100, LOSSES_PRINTED = 10 };

/* One run of the command. */
struct study {
    struct call *call;
    struct lab *lab;
    usec_t duration;
    struct demands demands;
    struct snapshot snapshot;
    struct link_loads loads;
    struct measurement measurement;
    json_t *extras; /* of the result */
};

/* With three or four digits. */
static struct unit_text mbit_text(double mbit)
{
    double step = mbit > 1e-3 ? pow(10, floor(log10(mbit)) + 3) : 1;

    return rate_text((uint64_t)fmin(step * round(mbit * 1e6 / step), 1e19));
}

static void print_links(const json_t *links, bool is_measured)
{
    struct table table = table_with(is_measured ? "FROM|TO|LOAD|CAPACITY|USED|MEASURED"
                                                : "FROM|TO|LOAD|CAPACITY|USED");
    size_t count = json_array_size(links), i = 0;

    for (; i < count; i++) {
        const json_t *link = json_array_get(links, i);
        if (i >=
            (is_measured || member_number(link, "utilization") > 1 ? LINKS_AT_MOST : LINKS_PRINTED))
            break;
        table_cell(&table, "%s", json_text_or(link, "source", ""));
        table_cell(&table, "%s", json_text_or(link, "target", ""));
        table_cell(&table, "%s", mbit_text(member_number(link, "mbit")).text);
        table_cell(&table, "%s", mbit_text(member_number(link, "capacity_mbit")).text);
        table_cell(&table, "%.1f%%", 100 * member_number(link, "utilization"));
        if (is_measured)
            table_cell(&table, "%.1f%%", 100 * member_number(link, "measured_utilization"));
    }
    table_print(table);
    if (i < count)
        printf("and %zu less full; --json lists all\n", count - i);
}

static void print_losses(const struct link_loads *loads, const json_t *losses)
{
    struct table table = table_with("FROM|TO|LOST|CAUSE");

    printf("\n%s%s of %zu demand%s finds no way%s\n", color(COLOR_BAD), mbit_text(loads->lost).text,
           loads->loss_count, plural(loads->loss_count), color(COLOR_PLAIN));
    for (size_t i = 0; i < json_array_size(losses) && i < LOSSES_PRINTED; i++) {
        const json_t *loss = json_array_get(losses, i);
        table_cell(&table, "%s", json_text_or(loss, "source", ""));
        table_cell(&table, "%s", json_text_or(loss, "target", ""));
        table_cell(&table, "%s", mbit_text(member_number(loss, "mbit")).text);
        table_cell(&table, "%s", json_text_or(loss, "cause", ""));
    }
    table_print(table);
    if (loads->loss_count > LOSSES_PRINTED)
        printf("and %zu smaller\n", loads->loss_count - LOSSES_PRINTED);
}

static void print_costs(const json_t *result)
{
    const json_t *costs = json_object_get(result, "costs");
    size_t count = json_array_size(costs);

    if (!count) {
        puts("found no costs that lower it");
        return;
    }
    putchar('\n');
    table_print(table_of(costs, "FROM=source|TO=target|COST|WAS"));
    bool applied = member_is_true(result, "applied");
    printf("%zu new cost%s %s the peak from %.1f%% to %.1f%%%s\n", count, plural(count),
           applied ? "took" : "would take", 100 * member_number(result, "max_utilization_before"),
           100 * member_number(result, "max_utilization"), applied ? "" : "; --apply sets them");
}

static void print_study(const struct study *study, const json_t *result)
{
    const struct link_loads *loads = &study->loads;
    const struct measurement *measurement = &study->measurement;

    print_links(json_object_get(result, "links"), measurement->mbit != NULL);
    printf("%s%s in all; the fullest link is at %.1f%%",
           color(loads->overfull ? COLOR_BAD : COLOR_GOOD), mbit_text(study->demands.total).text,
           100 * loads->peak);
    if (loads->overfull)
        printf(", and %zu overflow%s by %s", loads->overfull, loads->overfull == 1 ? "s" : "",
               mbit_text(loads->overload).text);
    puts(color(COLOR_PLAIN));
    if (measurement->mbit)
        printf("measured with %llu packets, of which %llu arrived; the greatest difference is "
               "%.1f%% of a link's capacity\n",
               (unsigned long long)measurement->sent, (unsigned long long)measurement->received,
               100 * member_number(json_object_get(result, "measured"), "greatest_difference"));
    if (loads->loss_count)
        print_losses(loads, json_object_get(result, "lost"));
    if (json_object_get(result, "costs"))
        print_costs(result);
}

static bool read_tables(struct study *study)
{
    link_loads_free(&study->loads);
    snapshot_free(&study->snapshot);
    return lab_spread_demands(study->lab, &study->demands, &study->snapshot, &study->loads,
                              study->call->error);
}

/* What is printed afterwards is what the routers then do. */
static bool apply(struct study *study, const json_t *costs)
{
    struct call *call = study->call;
    double promised = study->loads.peak;

    bool ok = tuning_apply(study->lab, costs, call->error) &&
              lab_wait(study->lab, call->timeout, call->failure) && read_tables(study);
    if (ok && peak_is_lower(promised * (1 + 1e-6), study->loads.peak))
        return refuse(call->error, EXIT_REFUSED,
                      "the costs are set, but the routers' tables give a peak of %.1f%%, not "
                      "%.1f%%; see \"ctl check\"",
                      100 * study->loads.peak, 100 * promised);
    return ok;
}

static bool tune(struct study *study)
{
    struct call *call = study->call;
    struct search_options options = {study->duration ? study->duration : TUNING_USUAL, 1,
                                     lab_clock_stands(study->lab)};
    bool applies = option_given(call, "--apply");
    double before = study->loads.peak;
    json_auto_t *costs = NULL;

    if (!option_count(call, "--seed", 0, UINT64_MAX / 2, &options.seed))
        return false;
    bool ok = tune_costs(&study->snapshot, &options, &study->loads, &costs, call->error);
    applies &= !interrupted();
    json_object_update_new(study->extras,
                           json_pack("{so so sb}", "max_utilization_before", load_figure(before),
                                     "costs", json_incref(costs), "applied", applies));
    return ok && (!applies || !json_array_size(costs) || apply(study, costs));
}

static bool measure(struct study *study)
{
    const struct link_loads *loads = &study->loads;
    struct measurement *measurement = &study->measurement;
    bool has_duration = study->duration && !option_given(study->call, "--tune");
    bool ok = lab_measure(study->lab, &study->snapshot, loads,
                          has_duration ? study->duration : MEASURING_USUAL, measurement,
                          study->call->error);
    double difference = 0;

    if (ok && measurement->chance > 0.025)
        note("with so few packets, chance alone can make a difference of %.0f%% of a link's "
             "capacity; a "
             "longer --duration sends more",
             200 * measurement->chance);

    for (size_t lane = 0; lane < loads->lane_count; lane++)
        if (loads->capacity[lane] > 0)
            difference = fmax(difference, fabs(measurement->mbit[lane] - loads->mbit[lane]) /
                                              loads->capacity[lane]);
    json_object_set_new(study->extras, "measured",
                        json_pack("{sI sI so so so}", "sent", (json_int_t)measurement->sent,
                                  "received", (json_int_t)measurement->received, "scale",
                                  load_figure(measurement->scale), "lost_mbit",
                                  load_figure(measurement->lost), "greatest_difference",
                                  load_figure(difference)));
    return ok;
}

static void conclude(struct study *study)
{
    json_auto_t *result = link_loads_to_json(&study->loads, study->measurement.mbit);

    json_object_update(result, study->extras);
    if (study->call->json)
        print_json(json_incref(result));
    else
        print_study(study, result);
    lab_note_paused(study->lab, "what is sent to it counts as lost");
    if (study->loads.unseen > 0)
        note("%s goes to external routers, and is not followed beyond them",
             mbit_text(study->loads.unseen).text);
}

static bool study_lab(struct call *call, struct lab *lab)
{
    struct study study = {call, lab, .extras = json_object()};

    bool ok = lab_snapshot(lab, NULL, &study.snapshot, call->error) &&
              option_duration(call, "--duration", &study.duration) &&
              call_demands(call, &study.snapshot.model.topology, &study.demands) &&
              spread_demands(&study.snapshot, &study.demands, &study.loads, call->error) &&
              (!option_given(call, "--duration") || study.duration ||
               fail(call->error, "--duration must be above 0"));
    interrupt_catch();
    if (ok && option_given(call, "--tune"))
        ok = tune(&study);
    if (ok && option_given(call, "--measure") && !interrupted())
        ok = measure(&study);
    if (ok)
        conclude(&study);
    json_decref(study.extras);
    free(study.measurement.mbit);
    link_loads_free(&study.loads);
    snapshot_free(&study.snapshot);
    demands_free(&study.demands);
    fflush(stdout);
    interrupt_pass_on();
    return ok;
}

static bool run_load(struct call *call)
{
    bool tunes = option_given(call, "--tune"), measures = option_given(call, "--measure");

    if (!option_given(call, "--demands"))
        return fail(call->error, "name the traffic, as in: %s", call->command->example);
    if (!tunes && (option_given(call, "--apply") || option_given(call, "--seed")))
        return fail(call->error, "--apply and --seed go with --tune");
    if (!tunes && !measures && option_given(call, "--duration"))
        return fail(call->error, "--duration goes with --tune or --measure");
    if (tunes && measures && !option_given(call, "--apply"))
        return fail(call->error,
                    "packets follow the costs that are set; add --apply to measure the new ones");
    return with_lab(call, study_lab);
}

static const struct command_option options[] = {
    DEMAND_OPTIONS,
    {"--tune", NULL, "search for costs that lower the highest utilisation"},
    {"--apply", NULL, "set those costs, as one change"},
    {"--seed", "N", "for the search (default: 1)"},
    {"--measure", NULL, "also send the demands as packets, scaled down, and count them"},
    {"--duration", "D", "of the search, at most (default: 10s); or else of the sending (3s)"},
    TIMEOUT_OPTION,
    {0},
};

const struct command load_commands[] = {
    {.name = "load",
     .usage = "",
     .summary = "spread traffic over the live tables, and find costs that even it out",
     .details =
         "Each router splits what it has for a destination evenly among its next hops. A link's\n"
         "capacity is its rate. The fullest links come first.",
     .example = "ctl load --demands traffic.csv --tune",
     .options = options,
     .run = run_load},
    {0},
};
