/* ctl check */
#include "ctl/cli/print.h"
#include "ctl/judge/findings.h"
#include "ctl/lab/model/ask.h"

#include <stdio.h>

static void print_findings(const struct findings *findings, bool all)
{
    bool is_ok = findings_optimal(findings);
    AUTO(buffer) text = {0};

    findings_describe(findings, all, &text);
    buffer_printf(&text, "%s%s%s: ", color(is_ok ? COLOR_GOOD : COLOR_BAD), is_ok ? "ok" : "failed",
                  color(COLOR_PLAIN));
    findings_sum_up(findings, &text);
    puts(text.data);
}

static bool check_lab(struct call *call, struct lab *lab)
{
    AUTO(findings) findings = {0};

    if (!lab_check(lab, &findings, call->error))
        return false;
    if (findings.routers == 0 && !lab_is_empty(lab))
        return refuse(call->error, EXIT_NO_ANSWER, "no router of lab \"%s\" answers", lab->name);
    lab_note_paused(lab, "it counts as dead");
    if (call->json)
        print_json(findings_to_json(&findings));
    else
        print_findings(&findings, option_given(call, "--all"));
    return call_verdict(call, findings_optimal(&findings));
}

const struct command check_commands[] = {
    {.name = "check",
     .usage = "",
     .summary = "judge the live tables: no loops, no dead ends, least cost",
     .details =
         "Tables are judged as they are now, so after a change run \"ctl wait\" first.\n"
         "Where areas, policy or RIP's limit rule out the least-cost path, a route must be the\n"
         "best that is allowed, and the stretch is reported. For a prefix with several origins\n"
         "it tells how many routers each draws; --json names them. External routers cannot be\n"
         "asked, so pings are sent through them.",
     .example = "ctl wait && ctl check",
     .options =
         (const struct command_option[]){
             {"--all", NULL, "list every fault, not just the first few of each cause"}, {0}},
     .on_lab = check_lab},
    {0},
};
