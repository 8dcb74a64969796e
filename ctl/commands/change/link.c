/* ctl cost, link */
#include "ctl/lab/change/change.h"

#include "common/base/json.h"
#include "common/network/relevance.h"
#include "common/network/traits.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/link_options.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/observe/wait.h"

/* The saved config of an end that ctl has changed. False if `name` is no router of the lab. */
static bool find_end(const struct lab *lab, const char *name, struct config *config)
{
    node_t router = names_find(&lab->names, name);
    struct error ignored;

    return router != NO_NODE && lab_saved_config(lab, router, config, &ignored);
}

static void note_if_cost_is_unused(const struct lab *lab, const char *a, const char *b)
{
    struct config config;
    struct error why;

    if (!find_end(lab, a, &config) && !find_end(lab, b, &config))
        return;
    if (settings_count_hops(&config.settings))
        note("this lab counts hops, so the cost is saved but does not change its routes");
    else if (traits_of(&config.settings)->is_static)
        note("static routes stay as they are, whatever a link costs");
    else if (!key_matters(&config.settings, "cost", &why))
        note("the cost is saved, but %s", why.message);
    config_free(&config);
}

static void note_if_cost_is_unheard(const struct lab *lab, const char *name)
{
    node_t router = names_find(&lab->names, name);

    if (router == NO_NODE)
        note("%s is not in this lab, so its own cost for the link stays as it is", name);
    else if (lab_is_external(lab, router))
        note("%s is external, and learns of the cost only when it reads its config again", name);
}

static void note_idle_impairments(const struct lab *lab, const char *a, const char *b,
                                  const json_t *patch)
{
    struct config config;

    if (!find_end(lab, a, &config))
        return;
    const struct neighbor_config *link = config_neighbor(&config, b);
    if (link && json_object_get(patch, "queue") && link->quality.queue && !link->quality.rate)
        note("a queue means nothing on a link without a rate");
    if (link && json_object_get(patch, "loss_burst") && link->quality.loss_burst &&
        !link->quality.loss)
        note("bursts mean nothing on a link without loss");
    if (link && json_object_get(patch, "in_order") && link->quality.in_order &&
        !link->quality.jitter)
        note("a link without jitter keeps the order anyway");
    if (link && link->status != LINK_UP && !json_object_get(patch, "state"))
        note("the link is %s; \"ctl link %s %s up\" makes it carry again",
             link_status_words[link->status], a, b);
    config_free(&config);
}

static int change_cost(struct call *call, struct lab *lab)
{
    const char *a = call->arguments[0];
    const char *b = call->arguments[1];
    bool one_way = option_given(call, "--one-way");
    usec_t started = lab_now(lab);
    struct error error;
    cost_t cost;

    if (!cost_parse(call->arguments[2], &cost, &error))
        return bad_input(call, &error);
    json_t *patch = json_pack("{so}", "cost", cost_to_json(cost));
    int status = lab_patch_link(lab, a, b, patch, one_way ? NULL : json_incref(patch), call->error);
    if (status != EXIT_DONE)
        return status;
    note_if_cost_is_unused(lab, a, b);
    note_if_cost_is_unheard(lab, a);
    if (!one_way)
        note_if_cost_is_unheard(lab, b);
    return conclude_change(
        call, lab, started,
        json_pack("{s[ss]sosb}", "link", a, b, "cost", cost_to_json(cost), "one_way", one_way),
        "link %s%s%s costs %s", a, one_way ? "→" : "–", b, cost_text(cost).text);
}

/* A value that switches an impairment off becomes null, which removes its key. */
static bool read_impairments(const struct call *call, json_t *patch, struct buffer *said,
                             struct error *error)
{
    for (const char *const *key = link_quality_keys + 1; *key; key++) {
        struct link_quality quality = {0};
        const char *text = link_option_text(call, *key);
        if (!text)
            continue;
        if (!link_quality_set(&quality, *key, text, error))
            return false;
        json_t *value = link_quality_get(&quality, *key);
        json_object_set_new(patch, *key, value ? value : json_null());
        buffer_printf(said, "%s %s %s", said->length ? "," : ":", *key, value ? text : "not set");
    }
    return true;
}

static bool read_link_change(const struct call *call, json_t *patch, struct buffer *said,
                             struct error *error)
{
    const char *state = call->arguments[2];
    int status;

    if (state) {
        if (!choice_parse(state, link_status_words, &status, error))
            return choice_parse(call->arguments[0], link_status_words, &status, &(struct error){0})
                       ? fail(error, "did you mean \"ctl link %s %s %s\"?", call->arguments[1],
                              state, link_status_words[status])
                       : fail_at(error, "the link's state");
        state = link_status_words[status];
        if (option_given(call, "--one-way"))
            return fail(error, "a link is %s both ways; for one way, use --loss 100%% --one-way",
                        state);
        json_object_set_new(patch, "state", json_string(state));
        buffer_printf(said, " is %s", state);
    }
    return read_impairments(call, patch, said, error) &&
           (said->length ||
            fail(error, "say what to change: down, cut, up, or an option such as --delay 5ms"));
}

static uint64_t reserved_towards(json_t *circuits, const char *neighbor)
{
    uint64_t sum = 0;
    size_t index;
    json_t *circuit;

    json_array_foreach (circuits, index, circuit) {
        uint64_t rate;
        struct error ignored;
        if ((strcmp(json_text_or(circuit, "in", ""), neighbor) == 0 ||
             strcmp(json_text_or(circuit, "out", ""), neighbor) == 0) &&
            rate_parse(json_text_or(circuit, "rate", ""), &rate, &ignored))
            sum += rate;
    }
    return sum;
}

/* A reservation is checked only when its circuit opens, so a lower rate can break it. */
static void note_broken_reservations(const struct call *call, struct lab *lab, const json_t *patch)
{
    const char *a = call->arguments[0];
    const char *b = call->arguments[1];
    node_t router = names_find(&lab->names, a);
    json_t *circuits = NULL;
    struct error ignored;
    uint64_t rate;

    if (router == NO_NODE || !rate_parse(json_text_or(patch, "rate", ""), &rate, &ignored) ||
        lab_presence(lab, router) != ROUTER_RUNNING)
        return;
    lab_ask(lab, router, json_pack("{ss}", "request", "circuits"), 0, &circuits, call->error);
    uint64_t reserved = reserved_towards(circuits, b);
    if (reserved > rate)
        note("circuits have reserved %s on link %s–%s, which it can no longer give them; \"ctl "
             "show circuits\" lists them",
             rate_text(reserved).text, a, b);
    json_decref(circuits);
}

static int change_link(struct call *call, struct lab *lab)
{
    const char *a = call->arguments[0];
    const char *b = call->arguments[1];
    bool one_way = option_given(call, "--one-way");
    usec_t started = lab_now(lab);
    json_t *patch = json_object();
    struct buffer said = {0};
    struct error error;
    int status = read_link_change(call, patch, &said, &error)
                     ? lab_patch_link(lab, a, b, json_incref(patch),
                                      one_way ? NULL : json_incref(patch), call->error)
                     : bad_input(call, &error);

    if (status == EXIT_DONE) {
        note_broken_reservations(call, lab, patch);
        note_idle_impairments(lab, a, b, patch);
        json_t *result = json_pack("{s[ss]sb}", "link", a, b, "one_way", one_way);
        json_object_update(result, patch);
        status = conclude_change(call, lab, started, result, "link %s%s%s%s", a,
                                 one_way ? "→" : "–", b, buffer_text(&said));
    }
    json_decref(patch);
    buffer_free(&said);
    return status;
}

static int run_cost(struct call *call)
{
    return with_lab(call, change_cost);
}

static int run_link(struct call *call)
{
    return with_lab(call, change_link);
}

static const struct command_option cost_options[] = {
    {"--one-way", NULL, "change only the direction from A to B"}, WAIT_OPTIONS, {0}};

static const struct command_option link_options[] = {
    IMPAIRMENT_OPTIONS,
    {"--one-way", NULL, "impair only the direction from A to B"},
    WAIT_OPTIONS,
    {0},
};

static const struct command commands[] = {
    {.name = "cost",
     .usage = "A B COST",
     .least_arguments = 3,
     .most_arguments = 3,
     .summary = "set the cost of a link",
     .example = "ctl cost A D 7.5 --wait",
     .options = cost_options,
     .run = run_cost},
    {.name = "link",
     .usage = "A B [down|cut|up]",
     .least_arguments = 2,
     .most_arguments = 3,
     .summary = "take a link down, cut it, bring it up, or impair it",
     .details = "Both ends see \"down\" at once. After \"cut\" packets vanish, and only the dead\n"
                "interval tells. A value of 0 removes an impairment.",
     .example = "ctl link A D --delay 20ms --loss 1%",
     .options = link_options,
     .run = run_link},
    {0},
};

const struct command_family change_family = {"Break and mend", commands};
