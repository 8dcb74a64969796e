/* ctl check */
#include "ctl/check/check.h"

#include "ctl/output/print.h"

#include <stdio.h>

enum { FAULTS_SHOWN = 20 };

static void describe_loop(const json_t *row, struct buffer *out)
{
    const json_t *routers = json_object_get(row, "routers");

    buffer_add_joined(out, routers, " → ");
    buffer_printf(out, " → %s", json_string_value(json_array_get(routers, 0)));
}

static void describe_dead_end(const json_t *row, struct buffer *out)
{
    const char *reason = json_text_or(row, "reason", "");
    const char *via = json_text_or(row, "via", "");

    buffer_add_text(out, json_text_or(row, "router", ""));
    if (strcmp(reason, "no route") == 0)
        buffer_add_text(out, " has no route, although there is a path");
    else if (strcmp(reason, "unreachable") == 0)
        buffer_printf(out, " still has a route via %s, although there is no path", via);
    else
        buffer_printf(out, " sends to %s, to which it has no working link", via);
}

static void describe_suboptimal(const json_t *row, struct buffer *out)
{
    buffer_printf(out, "%s goes via ", json_text_or(row, "router", ""));
    buffer_add_joined(out, json_object_get(row, "via"), " or ");
    buffer_printf(out, " and believes that costs %s; the best path costs %s",
                  json_scalar_text(json_object_get(row, "cost")).text,
                  json_scalar_text(json_object_get(row, "least_cost")).text);
}

static void print_faults(const struct faults *faults, const char *kind, size_t most,
                         void (*describe)(const json_t *row, struct buffer *out))
{
    size_t shown = 0;

    for (; shown < json_array_size(faults->list) && shown < most; shown++) {
        const json_t *row = json_array_get(faults->list, shown);
        struct buffer text = {0};
        describe(row, &text);
        printf("%s towards %s: %s\n", kind, json_text_or(row, "destination", ""),
               buffer_text(&text));
        buffer_free(&text);
    }
    if (shown < faults->count)
        printf("and %zu more%s\n", faults->count - shown,
               shown == most ? "; --all lists them" : "");
}

static void print_findings(const struct findings *findings, size_t most)
{
    print_faults(&findings->loops, "loop", most, describe_loop);
    print_faults(&findings->dead_ends, "dead end", most, describe_dead_end);
    print_faults(&findings->suboptimal, "not least-cost", most, describe_suboptimal);
    if (findings_optimal(findings))
        printf("%sok%s: %zu route%s in %zu router%s, no loops, no dead ends, all least-cost",
               color(COLOR_GOOD), color(COLOR_PLAIN), findings->routes, plural(findings->routes),
               findings->routers, plural(findings->routers));
    else
        printf("%sfailed%s: %zu loop%s, %zu dead end%s, %zu of %zu routes not least-cost",
               color(COLOR_BAD), color(COLOR_PLAIN), findings->loops.count,
               plural(findings->loops.count), findings->dead_ends.count,
               plural(findings->dead_ends.count), findings->suboptimal.count, findings->routes);
    if (findings->routes_protected)
        printf("; %zu%% have a second way out",
               100 * findings->routes_protected / findings->routes);
    putchar('\n');
}

static json_t *findings_to_json(const struct findings *findings)
{
    double routes = findings->routes ? (double)findings->routes : 1;

    return json_pack("{sbsbsOsOsOs{sIsIsI}sIsIsosIsf}", "valid", findings_valid(findings),
                     "optimal", findings_optimal(findings), "loops", findings->loops.list,
                     "dead_ends", findings->dead_ends.list, "suboptimal", findings->suboptimal.list,
                     "counts", "loops", (json_int_t)findings->loops.count, "dead_ends",
                     (json_int_t)findings->dead_ends.count, "suboptimal",
                     (json_int_t)findings->suboptimal.count, "routers",
                     (json_int_t)findings->routers, "routes", (json_int_t)findings->routes,
                     "cost_sum", json_real(findings->cost_sum / COST_UNIT), "protected",
                     (json_int_t)findings->routes_protected, "protected_share",
                     (double)findings->routes_protected / routes);
}

static int check_lab(struct call *call, struct lab *lab)
{
    struct findings findings;
    int status = lab_check(call, lab, &findings);

    if (status == EXIT_DONE && findings.routers == 0)
        status = complain(call, EXIT_NO_ANSWER, "no router of lab \"%s\" answers", lab->name);
    if (status == EXIT_DONE) {
        if (call->json)
            print_json(findings_to_json(&findings));
        else
            print_findings(&findings, option_given(call, "--all") ? SIZE_MAX : FAULTS_SHOWN);
        status = findings_optimal(&findings) ? EXIT_DONE : EXIT_REFUSED;
    }
    findings_free(&findings);
    return status;
}

static int run_check(struct call *call)
{
    return with_lab(call, check_lab);
}

static const struct command commands[] = {
    {.name = "check",
     .usage = "",
     .summary = "judge the live tables: no loops, no dead ends, least cost",
     .details = "Tables are judged as they are now, so after a change run \"ctl wait\" first.",
     .example = "ctl wait && ctl check",
     .options =
         (const struct command_option[]){
             {"--all", NULL, "list every fault, not just the first 20 of each kind"}, {0}},
     .run = run_check},
    {0},
};

const struct command_family check_family = {"Look", commands};
