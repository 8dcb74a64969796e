/* ctl announce, withdraw */
#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/prepare.h"
#include "ctl/lab/model/survey.h"
#include "ctl/lab/observe/wait.h"

struct announcing {
    const struct call *call;
    struct lab *lab;
    bool withdraws;
    node_t router;
    json_t *prefixes; /* a set of those given */
    bool is_static;
};

static int read_prefixes(struct announcing *change)
{
    struct prefix prefix;
    struct error error;

    for (const char **word = change->call->arguments + 1; *word; word++) {
        if (!prefix_parse(*word, &prefix, &error))
            return bad_input(change->call, &error);
        struct prefix_text name = prefix_text(&prefix);
        if (names_find(&change->lab->names, name.text) != NO_NODE)
            return complain(change->call, EXIT_USAGE, "%s is the name of a router", name.text);
        json_object_set_new(change->prefixes, name.text, json_true());
    }
    return EXIT_DONE;
}

/* Changes the set of the router's prefixes. */
static int amend(const struct announcing *change, const char *router, json_t *own)
{
    const char *prefix;
    json_t *unused;

    json_object_foreach (change->prefixes, prefix, unused) {
        if (change->withdraws && json_object_del(own, prefix) != 0)
            return complain(change->call, EXIT_USAGE,
                            "%s is not among the prefixes that %s was told to announce", prefix,
                            router);
        if (!change->withdraws && json_object_get(own, prefix))
            note("%s announced %s already", router, prefix);
        else if (!change->withdraws)
            json_object_set_new(own, prefix, json_true());
    }
    return EXIT_DONE;
}

static json_t *list_members(json_t *set)
{
    json_t *list = json_array();
    const char *key;
    json_t *unused;

    json_object_foreach (set, key, unused)
        json_array_append_new(list, json_string(key));
    return list;
}

static int patch_origin(struct announcing *change)
{
    json_t *own = json_object();
    struct config config;
    int status = lab_config(change->lab, change->router, &config, change->call->error);

    for (size_t i = 0; i < config.addressing.prefix_count; i++)
        json_object_set_new(own, prefix_text(&config.addressing.prefixes[i]).text, json_true());
    if (status == EXIT_DONE)
        status = amend(change, config.name, own);
    if (status == EXIT_DONE)
        status = lab_patch_locked(
            change->lab, change->router,
            json_pack("{so?}", "prefixes", json_object_size(own) ? list_members(own) : NULL),
            change->call->error);
    change->is_static = traits_of(&config.settings)->is_static;
    config_free(&config);
    json_decref(own);
    return status;
}

/* Static routers tell each other nothing, so ctl does what their operator would. */
static int patch_static_tables(const struct announcing *change)
{
    struct survey survey;
    int status = lab_survey(change->lab, &survey, change->call->error);

    if (status != EXIT_DONE)
        return status;
    json_t *patches = static_tables_patch(&survey.topology, change->prefixes);
    for (node_t router = 0; status == EXIT_DONE && router < survey.member_count; router++)
        if (json_object_size(json_array_get(patches, router)) && !survey.configs[router].external)
            status = lab_patch(change->lab, router,
                               json_pack("{sO}", "routes", json_array_get(patches, router)),
                               change->call->error);
    json_decref(patches);
    survey_free(&survey);
    return status;
}

static int conclude(const struct announcing *change, usec_t started)
{
    const char *router = change->call->arguments[0];
    json_t *list = list_members(change->prefixes);
    struct buffer text = {0};

    if (json_array_size(list) > 4)
        buffer_printf(&text, "%zu prefixes", json_array_size(list));
    else
        buffer_add_joined(&text, list, ", ");
    lab_note_if_absent(change->lab, change->router, "this takes effect when it runs again");
    int status = conclude_change(
        change->call, change->lab, started,
        json_pack("{ssso}", "router", router, change->withdraws ? "withdrawn" : "announced", list),
        "%s %s %s%s", router, change->withdraws ? "withdraws" : "announces", text.data,
        change->is_static ? ", and the static tables follow" : "");
    buffer_free(&text);
    return status;
}

static int change_prefixes(struct call *call, struct lab *lab)
{
    struct announcing change = {.call = call,
                                .lab = lab,
                                .withdraws = strcmp(call->command->name, "withdraw") == 0,
                                .prefixes = json_object()};
    usec_t started = lab_now(lab);
    int status = lab_find(lab, call->arguments[0], &change.router, call->error);

    if (status == EXIT_DONE)
        status = read_prefixes(&change);
    if (status == EXIT_DONE)
        status = lab_begin_change(lab, change.router, call->error);
    if (status == EXIT_DONE)
        status = patch_origin(&change);
    lab_end_change(lab);
    if (status == EXIT_DONE && change.is_static)
        status = patch_static_tables(&change);
    if (status == EXIT_DONE)
        status = conclude(&change, started);
    json_decref(change.prefixes);
    return status;
}

static int run_change(struct call *call)
{
    return with_lab(call, change_prefixes);
}

static const struct command_option options[] = {WAIT_OPTIONS, {0}};

static const struct command commands[] = {
    {.name = "announce",
     .usage = "ROUTER PREFIX...",
     .least_arguments = 2,
     .most_arguments = ANY_NUMBER,
     .summary = "make a router the origin of IPv4 or IPv6 prefixes",
     .details = "Packets follow the longest prefix that covers their address. A prefix that\n"
                "another router announces too is anycast, or a hijack; \"ctl check\" tells who is\n"
                "drawn where.",
     .example = "ctl announce F 192.0.2.0/24 --wait",
     .options = options,
     .run = run_change},
    {.name = "withdraw",
     .usage = "ROUTER PREFIX...",
     .least_arguments = 2,
     .most_arguments = ANY_NUMBER,
     .summary = "take announcements back",
     .example = "ctl withdraw F 192.0.2.0/24 --wait",
     .options = options,
     .run = run_change},
    {0},
};

const struct command_family announce_family = {"Break and mend", commands};
