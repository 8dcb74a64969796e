/* ctl leak, validate */
#include "ctl/cli/lab_options.h"
#include "ctl/lab/change/operations.h"

static bool leak(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[0];
    bool leaks = !option_given(call, "--stop");
    bool ok = lab_set_leak(lab, name, leaks, call->error);

    return conclude_change(call, lab, ok, json_pack("{sssb}", "router", name, "leaks", leaks),
                           leaks ? "%s passes every path on, also to providers and peers"
                                 : "%s keeps to its policy",
                           name);
}

static bool read_validation(const struct call *call, struct validation *validation)
{
    if (!prefix_parse(call->arguments[0], &validation->prefix, call->error))
        return false;
    uint64_t length = validation->prefix.length;
    if (!option_count(call, "--max-length", length, 8 * ip_size(validation->prefix.version),
                      &length))
        return false;
    validation->max_length = (unsigned)length;
    validation->origin = call->arguments[1];
    validation->stops = option_given(call, "--stop");
    return validation->origin || validation->stops ||
           fail(call->error, "name the rightful origin, as in: ctl validate %s ROUTER",
                call->arguments[0]);
}

static bool conclude(const struct call *call, struct lab *lab, bool ok,
                     const struct validation *validation)
{
    struct prefix_text prefix = prefix_text(&validation->prefix);
    size_t count = validation->router_count;
    json_t *result = json_pack("{sssIsb}", "prefix", prefix.text, "routers", (json_int_t)count,
                               "validates", !validation->stops);

    if (validation->as)
        json_object_set_new(result, "as", json_integer(validation->as));
    if (validation->stops)
        return conclude_change(call, lab, ok, result, "%zu router%s dropped the record of %s",
                               count, plural(count), prefix.text);
    json_object_set_new(result, "max_length", json_integer((json_int_t)validation->max_length));
    return conclude_change(
        call, lab, ok, result, "%zu router%s know%s that %s is AS %u's, up to /%u", count,
        plural(count), count == 1 ? "s" : "", prefix.text, validation->as, validation->max_length);
}

static bool validate(struct call *call, struct lab *lab)
{
    struct validation validation = {0};
    AUTO(words) at = {0};

    if (!read_validation(call, &validation))
        return false;
    if (option_given(call, "--at"))
        words_add_names(&at, &lab->names, option_text(call, "--at"));
    validation.at = (const char *const *)at.list;
    validation.router_count = at.count;
    bool ok = lab_validate(lab, &validation, call->error);
    return conclude(call, lab, ok, &validation);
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

const struct command policy_commands[] = {
    {.name = "leak",
     .usage = "ROUTER",
     .summary = "under pv, make a router pass on paths that its policy keeps back",
     .details = "Providers prefer what a customer tells them, so a leak draws their traffic.\n"
                "\"ctl check\" counts the paths that it bends.",
     .example = "ctl leak Campus --wait",
     .options = leak_options,
     .on_lab = leak},
    {.name = "validate",
     .usage = "PREFIX [ROUTER]",
     .summary = "under pv, have routers refuse a prefix from any AS but ROUTER's",
     .details = "This is origin validation (RFC 6811). Longer prefixes within PREFIX are refused\n"
                "too. Repeat the command to allow a second origin.",
     .example = "ctl validate 192.0.2.0/24 Shop --at North1,South --wait",
     .options = validate_options,
     .on_lab = validate},
    {0},
};
