/* ctl leak, validate */
#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/task/progress.h"

/* Finds the router, and gives its AS. */
static int find_speaker(const struct call *call, struct lab *lab, const char *name, node_t *router,
                        uint32_t *as)
{
    struct config config = {0};
    int status = lab_find(lab, name, router, call->error);

    if (status == EXIT_DONE)
        status = lab_config(lab, *router, &config, call->error);
    if (status == EXIT_DONE && config.routing_program)
        status =
            complain(call, EXIT_USAGE, "%s runs a program, which decides its own policy", name);
    if (status == EXIT_DONE && !traits_of(&config.settings)->has_policy)
        status = complain(call, EXIT_USAGE, "%s runs %s, which has no policy; use --protocol pv",
                          name, protocol_words[config.settings.protocol]);
    *as = config.as;
    config_free(&config);
    return status;
}

static int leak(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[0];
    bool leaks = !option_given(call, "--stop");
    usec_t started = lab_now(lab);
    node_t router;
    uint32_t as;
    int status = find_speaker(call, lab, name, &router, &as);

    if (status == EXIT_DONE)
        status = lab_patch(lab, router, json_pack("{so?}", "leak", leaks ? json_true() : NULL),
                           call->error);
    if (status != EXIT_DONE)
        return status;
    lab_note_if_absent(lab, router, "this takes effect when it runs again");
    return conclude_change(call, lab, started, json_pack("{sssb}", "router", name, "leaks", leaks),
                           leaks ? "%s passes every path on, also to providers and peers"
                                 : "%s keeps to its policy",
                           name);
}

struct validation {
    struct prefix prefix;
    uint64_t max_length;
    uint32_t as;
    bool stops;
    bool *chosen; /* by router */
    size_t count;
};

static int choose_routers(const struct call *call, struct lab *lab, struct validation *validation)
{
    const char *given = option_text(call, "--at");
    int status = EXIT_DONE;
    node_t router;

    for (router = 0; !given && router < lab->names.count; router++)
        validation->chosen[router] = !lab_is_external(lab, router);
    char *list = given ? text_copy(given) : NULL;
    /* A name may hold a comma. */
    const char *separators = given && names_find(&lab->names, given) != NO_NODE ? "" : ",";
    for (char *rest = list, *name; status == EXIT_DONE && (name = strsep(&rest, separators));)
        if ((status = lab_find(lab, name, &router, call->error)) == EXIT_DONE)
            validation->chosen[router] = true;
    free(list);
    return status;
}

static int read_validation(const struct call *call, struct lab *lab, struct validation *validation)
{
    const char *origin = call->arguments[1];
    struct error error;
    node_t router;

    if (!prefix_parse(call->arguments[0], &validation->prefix, &error))
        return bad_input(call, &error);
    validation->max_length = validation->prefix.length;
    if (!option_count(call, "--max-length", validation->prefix.length,
                      8 * ip_size(validation->prefix.version), &validation->max_length, &error))
        return bad_input(call, &error);
    if (!origin && !validation->stops)
        return complain(call, EXIT_USAGE, "name the rightful origin, as in: ctl validate %s ROUTER",
                        call->arguments[0]);
    int status = origin ? find_speaker(call, lab, origin, &router, &validation->as) : EXIT_DONE;
    if (status == EXIT_DONE && origin && !validation->as)
        return complain(call, EXIT_USAGE, "%s is in no AS; give its node an \"as\"", origin);
    return status == EXIT_DONE ? choose_routers(call, lab, validation) : status;
}

static int tell_routers(const struct call *call, struct lab *lab, struct validation *validation)
{
    char *as = text_format("%u", validation->as);
    json_t *length = validation->stops ? NULL : json_integer((json_int_t)validation->max_length);
    json_t *patch = json_pack("{s{so?}}", "roas", prefix_text(&validation->prefix).text,
                              validation->as ? json_pack("{so?}", as, length) : NULL);
    struct progress progress = {0};
    int status = EXIT_DONE;

    for (node_t router = 0; status == EXIT_DONE && router < lab->names.count; router++) {
        if (!validation->chosen[router])
            continue;
        progress_show(&progress, "telling the routers", (double)router / (double)lab->names.count);
        status = lab_patch(lab, router, json_incref(patch), call->error);
        validation->count += status == EXIT_DONE;
    }
    progress_clear(&progress);
    if (status != EXIT_DONE && validation->count)
        note("%zu router%s took the change before that", validation->count,
             plural(validation->count));
    json_decref(patch);
    free(as);
    return status;
}

static int conclude(const struct call *call, struct lab *lab, usec_t started,
                    const struct validation *validation)
{
    struct prefix_text prefix = prefix_text(&validation->prefix);
    size_t count = validation->count;
    json_t *result = json_pack("{sssIsb}", "prefix", prefix.text, "routers", (json_int_t)count,
                               "validates", !validation->stops);

    if (validation->as)
        json_object_set_new(result, "as", json_integer(validation->as));
    if (validation->stops)
        return conclude_change(call, lab, started, result, "%zu router%s dropped the record of %s",
                               count, plural(count), prefix.text);
    json_object_set_new(result, "max_length", json_integer((json_int_t)validation->max_length));
    return conclude_change(call, lab, started, result,
                           "%zu router%s know%s that %s is AS %u's, up to /%u", count,
                           plural(count), count == 1 ? "s" : "", prefix.text, validation->as,
                           (unsigned)validation->max_length);
}

static int validate(struct call *call, struct lab *lab)
{
    struct validation validation = {.stops = option_given(call, "--stop"),
                                    .chosen = allocate(lab->names.count, sizeof(bool))};
    usec_t started = lab_now(lab);
    int status = read_validation(call, lab, &validation);

    if (status == EXIT_DONE)
        status = tell_routers(call, lab, &validation);
    if (status == EXIT_DONE)
        status = conclude(call, lab, started, &validation);
    free(validation.chosen);
    return status;
}

static int run_leak(struct call *call)
{
    return with_lab(call, leak);
}

static int run_validate(struct call *call)
{
    return with_lab(call, validate);
}

static const struct command_option leak_options[] = {
    {"--stop", NULL, "keep to the policy again"}, WAIT_OPTIONS, {0}};

static const struct command_option validate_options[] = {
    {"--at", "R,R...", "only at these routers (default: all)"},
    {"--max-length", "N", "also allow the origin parts of the prefix, up to this length"},
    {"--stop", NULL, "forget this origin, or without ROUTER all origins, of the prefix"},
    WAIT_OPTIONS,
    {0},
};

static const struct command commands[] = {
    {.name = "leak",
     .usage = "ROUTER",
     .least_arguments = 1,
     .most_arguments = 1,
     .summary = "under pv, make a router pass on paths that its policy keeps back",
     .details = "Providers prefer what a customer tells them, so a leak draws their traffic.\n"
                "\"ctl check\" counts the paths that it bends.",
     .example = "ctl leak Campus --wait",
     .options = leak_options,
     .run = run_leak},
    {.name = "validate",
     .usage = "PREFIX [ROUTER]",
     .least_arguments = 1,
     .most_arguments = 2,
     .summary = "under pv, have routers refuse a prefix from any AS but ROUTER's",
     .details = "This is origin validation (RFC 6811). Longer prefixes within PREFIX are refused\n"
                "too. Repeat the command to allow a second origin.",
     .example = "ctl validate 192.0.2.0/24 Shop --at North1,South --wait",
     .options = validate_options,
     .run = run_validate},
    {0},
};

const struct command_family policy_family = {"Break and mend", commands};
