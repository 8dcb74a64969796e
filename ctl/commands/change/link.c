/* ctl cost, link */
#include "ctl/cli/lab_options.h"
#include "ctl/cli/link_options.h"
#include "ctl/lab/change/operations.h"

/* Takes over the keys, and frees the words for them. */
static bool set_link(struct call *call, struct lab *lab, json_t *keys, const char *said)
{
    const char *a = call->arguments[0];
    const char *b = call->arguments[1];
    bool one_way = option_given(call, "--one-way");
    bool ok = lab_set_link(lab, a, b, keys, one_way, call->error);
    json_t *result = json_pack("{s[ss]sb}", "link", a, b, "one_way", one_way);

    json_object_update(result, keys);
    return conclude_change(call, lab, ok, result, "link %s%s%s%s", a, one_way ? "→" : "–", b, said);
}

static bool change_cost(struct call *call, struct lab *lab)
{
    cost_t cost;

    if (!cost_parse(call->arguments[2], &cost, call->error))
        return false;
    json_auto_t *keys = json_pack("{so}", "cost", cost_to_json(cost));
    return set_link(call, lab, keys, error_of(" costs %s", cost_text(cost).text).message);
}

/* A value that switches an impairment off becomes null, which removes its key. */
static bool read_impairments(const struct call *call, json_t *patch, struct buffer *said)
{
    for (const char *const *key = link_quality_keys + 1; *key; key++) {
        struct link_quality quality = {0};
        const char *text = link_option_text(call, *key);
        if (!text)
            continue;
        if (!link_quality_set(&quality, *key, text, call->error))
            return false;
        json_t *value = link_quality_get(&quality, *key);
        json_object_set_new(patch, *key, value ? value : json_null());
        buffer_printf(said, "%s %s %s", said->length ? "," : ":", *key, value ? text : "not set");
    }
    return true;
}

static bool read_link_change(const struct call *call, json_t *patch, struct buffer *said)
{
    const char *state = call->arguments[2];
    int status;

    if (state) {
        if (!choice_parse(state, link_status_words, &status, call->error))
            return choice_parse(call->arguments[0], link_status_words, &status, IGNORE_ERROR)
                       ? fail(call->error, "did you mean \"ctl link %s %s %s\"?",
                              call->arguments[1], state, link_status_words[status])
                       : fail_at(call->error, "the link's state");
        state = link_status_words[status];
        if (option_given(call, "--one-way"))
            return fail(call->error,
                        "a link is %s both ways; for one way, use --loss 100%% --one-way", state);
        json_object_set_new(patch, "state", json_string(state));
        buffer_printf(said, " is %s", state);
    }
    return read_impairments(call, patch, said) &&
           (said->length ||
            fail(call->error,
                 "say what to change: down, cut, up, or an option such as --delay 5ms"));
}

static bool change_link(struct call *call, struct lab *lab)
{
    json_auto_t *keys = json_object();
    AUTO(buffer) said = {0};

    return read_link_change(call, keys, &said) && set_link(call, lab, keys, buffer_text(&said));
}

static const struct command_option cost_options[] = {
    {"--one-way", NULL, "change only the direction from A to B"}, WAIT_OPTIONS, {0}};

static const struct command_option link_options[] = {
    IMPAIRMENT_OPTIONS,
    {"--one-way", NULL, "impair only the direction from A to B"},
    WAIT_OPTIONS,
    {0},
};

const struct command change_commands[] = {
    {.name = "cost",
     .usage = "A B COST",
     .summary = "set the cost of a link",
     .example = "ctl cost A D 7.5 --wait",
     .options = cost_options,
     .on_lab = change_cost},
    {.name = "link",
     .usage = "A B [down|cut|up]",
     .summary = "take a link down, cut it, bring it up, or impair it",
     .details = "Both ends see \"down\" at once. After \"cut\" packets vanish, and only the dead\n"
                "interval tells. A value of 0 removes an impairment.",
     .example = "ctl link A D --delay 20ms --loss 1%",
     .options = link_options,
     .on_lab = change_link},
    {0},
};
