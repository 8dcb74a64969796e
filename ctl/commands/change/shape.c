/* ctl add, remove, apply */
#include "common/base/memory.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/link_options.h"
#include "ctl/cli/topology_options.h"
#include "ctl/lab/change/operations.h"

#include <stdio.h>

static void add_sentence(struct buffer *out, json_t *change, bool is_dry_run)
{
    const char *verb = json_text_or(change, "change", "");
    const json_t *link = json_object_get(change, "link");
    const char *gap = ":";

    if (is_dry_run)
        buffer_printf(out, "would %s ", verb);
    else
        buffer_printf(out, "%s%s ", verb, strcmp(verb, "add") == 0 ? "ed" : "d");
    if (link)
        buffer_printf(out, "link %s%s%s", item_text(link, 0),
                      json_object_get(change, "one_way") ? "→" : "–", item_text(link, 1));
    else if (json_object_get(change, "router"))
        buffer_printf(out, "router %s", json_text_or(change, "router", ""));
    else
        buffer_add_text(out, "the settings");
    MEMBER_FOREACH (json_object_get(change, "set"), key, value) {
        buffer_printf(out, "%s %s", gap, key);
        if (json_is_null(value))
            buffer_add_text(out, strcmp(key, "state") == 0 ? " up" : " not set");
        else if (!json_is_object(value))
            buffer_printf(out, " %s", json_scalar_text(value).text);
        gap = ",";
    }
}

/* Takes over the changes, which are NULL after a failure. */
static bool report(const struct call *call, struct lab *lab, bool ok, json_t *changes)
{
    bool is_dry = option_given(call, "--dry-run");
    AUTO(buffer) last = {0};

    for (size_t i = 0; i < json_array_size(changes); i++) {
        if (last.length && !call->json)
            puts(last.data);
        buffer_truncate(&last, 0);
        add_sentence(&last, json_array_get(changes, i), is_dry);
    }
    return conclude_change(call, lab, ok,
                           json_pack("{so?sb}", "changes", changes, "dry_run", is_dry), "%s",
                           last.length ? last.data : "nothing to change");
}

static bool add_router(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[1];
    const char *listen = option_text(call, "--address");
    struct address address;
    json_t *changes;
    uint64_t as = 0;

    if (!name_check(name, strlen(name), call->error) ||
        !option_count(call, "--as", 1, UINT32_MAX, &as) ||
        (listen && !address_parse(listen, &address, call->error)))
        return false;
    bool ok = lab_add_router(lab, name, (uint32_t)as, listen ? address_text(&address).text : NULL,
                             &changes, call->error);
    return report(call, lab, ok, changes);
}

static bool read_link(const struct call *call, struct topology_link *link)
{
    const char *cost = option_text(call, "--cost");
    uint64_t area = 0;
    int choice = RELATION_NONE;

    if ((cost && !cost_parse(cost, &link->forward.cost, call->error)) ||
        !link_options_read(call, &link->forward) ||
        !option_count(call, "--area", 0, UINT32_MAX, &area) ||
        !option_choice(call, "--relation", relation_words, &choice))
        return false;
    link->reverse = link->forward;
    link->area = (uint32_t)area;
    link->relation = (enum relation)choice;
    return true;
}

static bool add_link(struct call *call, struct lab *lab)
{
    struct topology_link link = {.forward.cost = COST_UNIT};
    json_t *changes;

    if (!read_link(call, &link))
        return false;
    bool ok =
        lab_add_link(lab, call->arguments[1], call->arguments[2], &link, &changes, call->error);
    return report(call, lab, ok, changes);
}

static bool remove_one(struct call *call, struct lab *lab)
{
    const char **names = call->arguments + 1;
    json_t *changes;
    bool ok = names[1] ? lab_remove_link(lab, names[0], names[1], &changes, call->error)
                       : lab_remove_router(lab, names[0], &changes, call->error);

    return report(call, lab, ok, changes);
}

/* The file may be a pipe from another ctl, so no turn is held while it is read. */
static bool apply(struct call *call, struct lab *lab)
{
    struct topology topology;
    json_t *changes;

    if (!call_topology(call, call->arguments[0], &topology))
        return false;
    bool ok = lab_apply(lab, &topology, option_given(call, "--dry-run"), &changes, call->error);
    return report(call, lab, ok, changes);
}

static const struct command_option add_options[] = {
    {"--as", "N", "the router's autonomous system"},
    {"--address", "IP:PORT", "where the router listens (default: the lab picks)"},
    {"--cost", "C", "the link's cost (default: 1)"},
    {"--area", "N", "the link's area (default: 0, the backbone)"},
    {"--relation", "R", "what B is to A: customer, provider or peer"},
    IMPAIRMENT_OPTIONS,
    WAIT_OPTIONS,
    {0},
};
enum { ROUTER_OPTIONS = 2, COMMON_OPTIONS = 2 };

/* Configs can be changed even when every router is dead. */
static bool edit_one(struct call *call, bool (*of_router)(struct call *, struct lab *),
                     bool (*of_link)(struct call *, struct lab *))
{
    const char *verb = call->command->name;
    bool is_router = strcmp(call->arguments[0], "router") == 0;

    if (call->argument_count != (is_router ? 2 : 3) ||
        (!is_router && strcmp(call->arguments[0], "link") != 0))
        return fail(call->error, "usage: ctl %s router R, or ctl %s link A B", verb, verb);
    for (size_t i = 0; i + COMMON_OPTIONS + 1 < COUNT_OF(add_options); i++)
        if (is_router != (i < ROUTER_OPTIONS) && option_given(call, add_options[i].name))
            return fail(call->error, "%s is for \"ctl add %s\"", add_options[i].name,
                        is_router ? "link" : "router");
    return with_lab_as(call, LAB_EVEN_DEAD, is_router ? of_router : of_link);
}

static bool run_add(struct call *call)
{
    return edit_one(call, add_router, add_link);
}

static bool run_remove(struct call *call)
{
    return edit_one(call, remove_one, remove_one);
}

static const struct command_option remove_options[] = {WAIT_OPTIONS, {0}};

static const struct command_option apply_options[] = {
    {"--dry-run", NULL, "only say what would change"}, TOPOLOGY_OPTIONS, WAIT_OPTIONS, {0}};

const struct command shape_commands[] = {
    {.name = "add",
     .usage = "router|link A [B]",
     .summary = "add a router, or a link between two, to the running lab",
     .details =
         "A new router has no links. \"ctl up\" without a file starts an empty lab to build on.",
     .example = "ctl add router G && ctl add link G F --cost 2 --wait",
     .options = add_options,
     .run = run_add},
    {.name = "remove",
     .usage = "router|link A [B]",
     .summary = "remove a link, or a router and its links, for good",
     .details = "To have them back later, use \"ctl link A B down\" or \"ctl kill\" instead.",
     .example = "ctl remove link A D --wait",
     .options = remove_options,
     .run = run_remove},
    {.name = "apply",
     .usage = "FILE",
     .summary = "make the running lab match a topology file",
     .details = "Only what differs is changed, and all of it or nothing. Settings, addresses,\n"
                "positions and daemons that the file does not give stay as they are.",
     .example = "ctl apply changed.json --dry-run",
     .options = apply_options,
     .on_lab_even_dead = apply},
    {0},
};
