/* ctl sweep */
#include "ctl/experiment/study/sweep.h"

#include "common/base/memory.h"
#include "ctl/cli/demand_options.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/commands/experiment/results.h"
#include "ctl/task/interrupt.h"

static bool report(const struct call *call, json_t *result, bool of_links)
{
    static const struct measure measures[] = {{"pairs_lost", "Pairs lost"},
                                              {"added_cost", "Added cost"},
                                              {"last_change_ms", "Last change, ms"},
                                              {"messages", "Messages"},
                                              {0}};
    static const struct measure of_demands[] = {{"max_utilization", "Peak utilisation"},
                                                {"overload_mbit", "Overload, Mbit/s"},
                                                {"lost_mbit", "Lost, Mbit/s"},
                                                {0}};
    const json_t *cases = json_object_get(result, "cases");
    bool has_demands = option_given(call, "--demands");
    AUTO_FREE char *columns = text_format(
        "%s|%sPAIRS LOST|ADDED COST|%s", of_links ? "FROM|TO" : "ROUTER",
        has_demands ? "PEAK=max_utilization|FULLEST LINK=fullest|OVERLOAD MBIT|LOST MBIT|" : "",
        option_given(call, "--csv")
            ? "SETTLED MS=converged_ms|TABLES=correct|LAST CHANGE MS|MESSAGES|BYTES|"
              "TRANSIENT LOOPS|LONGEST LOOP MS"
        : has_demands
            ? "TABLES=correct"
            : "LAST CHANGE MS|SETTLED MS=converged_ms|MESSAGES|TRANSIENT LOOPS|TABLES=correct");

    if (call->json)
        print_json(json_incref(result));
    else
        print_rows(call, cases, columns);
    bool ok = plot_bars(call_plot(call),
                        of_links ? "Each link down in turn, worst first"
                                 : "Each router killed in turn, worst first",
                        cases, "failed", has_demands ? of_demands : measures, call->error);
    for (size_t i = 0; ok && i < json_array_size(cases); i++)
        ok = call_verdict(call,
                          !json_is_false(json_object_get(json_array_get(cases, i), "correct")));
    return ok;
}

static bool sweep(struct call *call, struct lab *lab)
{
    AUTO(demands) demands = {0};
    struct sweep_plan plan = {.of_links = strcmp(call->arguments[0], "links") == 0,
                              .timeout = call->timeout,
                              .demands = option_given(call, "--demands") ? &demands : NULL};
    json_auto_t *result = NULL;

    bool ok =
        call_lab_demands(call, lab, &demands) && lab_sweep(lab, &plan, &result, call->failure);
    interrupt_pass_on();
    return ok && report(call, result, plan.of_links);
}

static bool run_sweep(struct call *call)
{
    static const char *const subjects[] = {"links", "routers", NULL};
    int subject;

    if (!choice_parse(call->arguments[0], subjects, &subject, call->error))
        return false;
    return plot_check(call) && with_lab(call, sweep);
}

static const struct command_option options[] = {
    DEMAND_OPTIONS, {"--csv", NULL, "print the table as CSV"}, PLOT_OPTIONS, TIMEOUT_OPTION, {0},
};

const struct command sweep_commands[] = {
    {.name = "sweep",
     .usage = "links|routers",
     .summary = "fail each link or router in turn, and rank them by the harm done",
     .details =
         "The lab ends as it began, also after Ctrl-C. Circuits that a failure breaks stay broken.",
     .example = "ctl sweep links --csv",
     .options = options,
     .run = run_sweep},
    {0},
};
