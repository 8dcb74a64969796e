/* ctl check */
#include "ctl/judge/check.h"

#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/lab/model/ask.h"

#include <stdio.h>

enum { FAULTS_SHOWN = 20 };

static void describe_loop(const json_t *row, struct buffer *out)
{
    const json_t *routers = json_object_get(row, "routers");

    buffer_add_joined(out, routers, " → ");
    buffer_printf(out, " → %s", json_string_value(json_array_get(routers, 0)));
}

/* Names whose route the fault is, after the external router that caused it if there is one. */
static void describe_owner(const json_t *row, struct buffer *out)
{
    const char *router = json_text_or(row, "router", "");

    if (json_object_get(row, "seen_at"))
        buffer_printf(out, "by what external router %s tells it, ", router);
    else if (json_object_get(row, "pinged_from"))
        buffer_add_text(out, "external router ");
    buffer_add_text(out, json_text_or(row, "seen_at", router));
}

/* False unless the dead end is that an external router is missing or silent. */
static bool describe_silence(const json_t *row, struct buffer *out)
{
    const char *reason = json_text_or(row, "reason", "");
    const char *router = json_text_or(row, "router", "");
    const char *via = json_text_or(row, "via", NULL);

    if (strcmp(reason, "no adjacency") == 0)
        buffer_printf(out, "external router %s has no adjacency with %s; is it running?", router,
                      json_text_or(row, "seen_at", ""));
    else if (strcmp(reason, "not seen") == 0)
        buffer_printf(out,
                      "external router %s is in no table; either it is not running, or %s does "
                      "not pass it on",
                      router, json_text_or(row, "seen_at", ""));
    else if (strcmp(reason, "loses packets") == 0)
        buffer_printf(out, "pings from %s vanish at external router %s%s%s",
                      json_text_or(row, "pinged_from", ""), router, via ? ", or behind it at " : "",
                      via ? via : "");
    return out->length > 0;
}

static void describe_dead_end(const json_t *row, struct buffer *out)
{
    const char *reason = json_text_or(row, "reason", "");
    const char *via = json_text_or(row, "via", "");

    if (describe_silence(row, out))
        return;
    describe_owner(row, out);
    if (strcmp(reason, "no route") == 0)
        buffer_add_text(out, " has no route, although there is a path");
    else if (strcmp(reason, "discarded") == 0)
        buffer_add_text(out, " discards the packets by a shorter prefix, although there is a path");
    else if (strcmp(reason, "unreachable") == 0)
        buffer_printf(out, " still has a route via %s, although there is no path", via);
    else
        buffer_printf(out, " sends to %s, to which it has no working link", via);
}

static void describe_suboptimal(const json_t *row, struct buffer *out)
{
    const json_t *believed = json_object_get(row, "cost");
    const json_t *actual = json_object_get(row, "actual_cost");
    const json_t *least = json_object_get(row, "least_cost");
    bool is_mistaken = json_is_number(believed) && !json_equal(believed, actual);

    describe_owner(row, out);
    buffer_add_text(out, " goes via ");
    buffer_add_joined(out, json_object_get(row, "via"), " or ");
    if (json_object_get(row, "fixed"))
        buffer_add_text(out, " by a fixed route");
    else if (is_mistaken)
        buffer_printf(out, ", believing that costs %s", json_scalar_text(believed).text);
    if (json_is_number(actual))
        buffer_printf(out, ", and pays %s", json_scalar_text(actual).text);
    else
        buffer_add_text(out, ", and loses packets");
    if (is_mistaken && json_is_number(least) && json_equal(actual, least))
        buffer_add_text(out, "; the path is right, but not its cost");
    else if (json_is_number(least))
        buffer_printf(out, "; the best %spath costs %s",
                      json_is_number(actual) && json_number_value(actual) < json_number_value(least)
                          ? "allowed "
                          : "",
                      json_scalar_text(least).text);
    else
        buffer_add_text(out, "; no path is allowed");
}

static void describe_out_of_reach(const json_t *row, struct buffer *out)
{
    buffer_printf(out, "from %s, whose least-cost path costs %s", json_text_or(row, "router", ""),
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

static double mean_stretch(const struct stretch *stretch)
{
    return stretch->pairs ? stretch->sum / (double)stretch->pairs : 1;
}

static void print_contest(const json_t *contest)
{
    const char *prefix = json_text_or(contest, "prefix", "");
    json_int_t split = json_integer_value(json_object_get(contest, "split"));
    json_int_t lost = json_integer_value(json_object_get(contest, "lost"));
    json_t *origin;
    size_t index;

    printf("drawn by %s:", prefix);
    json_array_foreach (json_object_get(contest, "origins"), index, origin) {
        printf("%s %lld to %s", index ? "," : "",
               json_integer_value(json_object_get(origin, "count")),
               json_text_or(origin, "router", ""));
        if (strcmp(json_text_or(origin, "announces", ""), prefix) != 0)
            printf(" (for %s)", json_text_or(origin, "announces", ""));
    }
    if (split)
        printf(", %lld to several", split);
    if (lost)
        printf(", %lld nowhere", lost);
    putchar('\n');
}

static void print_contests(const struct faults *drawn, size_t most)
{
    size_t shown = 0;

    for (; shown < json_array_size(drawn->list) && shown < most; shown++)
        print_contest(json_array_get(drawn->list, shown));
    if (shown < drawn->count)
        printf("and %zu more with several origins\n", drawn->count - shown);
}

static void print_culprits(const char *deed, const json_t *routers)
{
    struct buffer names = {0};

    buffer_add_joined(&names, routers, ", ");
    if (names.length)
        printf("%s: %s\n", deed, names.data);
    buffer_free(&names);
}

static void print_consequences(const struct findings *findings)
{
    const struct stretch *stretch = &findings->stretch;

    print_culprits("lying", findings->liars);
    print_culprits("leaking", findings->leakers);
    if (findings->pairs_affected)
        printf("damage: %zu path%s from %zu of %zu routers, of which %zu can lose packets\n",
               findings->pairs_affected, plural(findings->pairs_affected),
               findings->routers_affected, findings->routers, findings->pairs_undelivered);
    if (findings->out_of_reach.count)
        printf("out of reach: %zu pair%s, ruled out by %s\n", findings->out_of_reach.count,
               plural(findings->out_of_reach.count),
               findings->limit ? findings->limit : "the tables");
    if (stretch->stretched)
        printf("stretch: %zu of %zu paths cost more than the least; mean %.3f, worst %.3f from %s "
               "to %s\n",
               stretch->stretched, stretch->pairs, mean_stretch(stretch), stretch->most,
               json_text_or(stretch->worst, "router", ""),
               json_text_or(stretch->worst, "destination", ""));
}

static void print_external(const struct findings *findings)
{
    size_t index;
    json_t *row;

    json_array_foreach (findings->external, index, row)
        printf("%s%s%s", index ? ", " : "could not ask external ", json_text_or(row, "router", ""),
               json_is_true(json_object_get(row, "seen")) ? "" : " (not seen)");
    if (json_array_size(findings->external))
        printf("; judged by the others' tables and %zu ping%s\n", findings->pings,
               plural(findings->pings));
}

static void print_findings(const struct findings *findings, size_t most)
{
    print_faults(&findings->loops, "loop", most, describe_loop);
    print_faults(&findings->dead_ends, "dead end", most, describe_dead_end);
    print_faults(&findings->suboptimal, "not least-cost", most, describe_suboptimal);
    print_faults(&findings->out_of_reach, "out of reach", most, describe_out_of_reach);
    print_contests(&findings->drawn, most);
    print_consequences(findings);
    print_external(findings);
    if (findings->unjudged_prefixes)
        printf("not judged: %zu prefix%s that only a daemon can be announcing\n",
               findings->unjudged_prefixes, findings->unjudged_prefixes == 1 ? "" : "es");
    if (findings_optimal(findings))
        printf("%sok%s: %zu route%s in %zu router%s, no loops, no dead ends, all %s",
               color(COLOR_GOOD), color(COLOR_PLAIN), findings->routes, plural(findings->routes),
               findings->routers, plural(findings->routers),
               findings->stretch.stretched ? "the best allowed" : "least-cost");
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

static json_t *consequences_to_json(const struct findings *findings)
{
    const struct stretch *stretch = &findings->stretch;

    return json_pack("{ss?sOsOs{sIsIsI}s{sIsIsfsfsO?}}", "limit", findings->limit, "out_of_reach",
                     findings->out_of_reach.list, "liars", findings->liars, "damage", "pairs",
                     (json_int_t)findings->pairs_affected, "routers",
                     (json_int_t)findings->routers_affected, "undelivered",
                     (json_int_t)findings->pairs_undelivered, "stretch", "pairs",
                     (json_int_t)stretch->pairs, "stretched", (json_int_t)stretch->stretched,
                     "mean", mean_stretch(stretch), "max", stretch->most, "worst", stretch->worst);
}

static void print_findings_as_json(const struct findings *findings)
{
    json_t *json = findings_to_json(findings);

    json_object_update_new(json, consequences_to_json(findings));
    json_object_update_new(json,
                           json_pack("{sIsOsO}", "prefixes", (json_int_t)findings->prefixes,
                                     "drawn", findings->drawn.list, "leakers", findings->leakers));
    json_object_set_new(json_object_get(json, "counts"), "drawn",
                        json_integer((json_int_t)findings->drawn.count));
    json_object_set_new(json_object_get(json, "counts"), "out_of_reach",
                        json_integer((json_int_t)findings->out_of_reach.count));
    json_object_set(json, "external", findings->external);
    if (findings->unjudged_prefixes)
        json_object_set_new(json, "unjudged_prefixes",
                            json_integer((json_int_t)findings->unjudged_prefixes));
    json_object_set_new(json, "pings", json_integer((json_int_t)findings->pings));
    print_json(json);
}

static int check_lab(struct call *call, struct lab *lab)
{
    struct findings findings;
    int status = lab_check(lab, &findings, call->error);

    if (status == EXIT_DONE && findings.routers == 0 && !lab_is_empty(lab))
        status = complain(call, EXIT_NO_ANSWER, "no router of lab \"%s\" answers", lab->name);
    if (status == EXIT_DONE) {
        lab_note_paused(lab, "it counts as dead");
        if (call->json)
            print_findings_as_json(&findings);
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
     .details =
         "Tables are judged as they are now, so after a change run \"ctl wait\" first.\n"
         "Where areas, policy or RIP's limit rule out the least-cost path, a route must be the\n"
         "best that is allowed, and the stretch is reported. For a prefix with several origins\n"
         "it tells how many routers each draws; --json names them. External routers cannot be\n"
         "asked, so pings are sent through them.",
     .example = "ctl wait && ctl check",
     .options =
         (const struct command_option[]){
             {"--all", NULL, "list every fault, not just the first 20 of each kind"}, {0}},
     .run = run_check},
    {0},
};

const struct command_family check_family = {"Look", commands};
