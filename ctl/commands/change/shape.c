/* ctl add, remove, apply */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/link_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/topology_options.h"
#include "ctl/commands/change/shape_changes.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/task/interrupt.h"

/* Edits the topology as the call says, and returns an exit status. */
typedef int edit(const struct call *call, struct reshaping *reshaping, void *context);

static int find_node(const struct call *call, const struct reshaping *reshaping, const char *name,
                     node_t *node)
{
    *node = names_find(&reshaping->survey.topology.names, name);
    return *node != NO_NODE ? EXIT_DONE : lab_find(reshaping->lab, name, node, call->error);
}

/* `link` becomes the one between them, or NULL. */
static int find_ends(const struct call *call, struct reshaping *reshaping, node_t ends[2],
                     struct topology_link **link)
{
    struct topology *topology = &reshaping->survey.topology;
    int status = find_node(call, reshaping, call->arguments[1], &ends[0]);

    if (status == EXIT_DONE)
        status = find_node(call, reshaping, call->arguments[2], &ends[1]);
    *link = NULL;
    for (size_t i = 0; status == EXIT_DONE && i < topology->link_count; i++) {
        struct topology_link *each = &topology->links[i];
        if ((each->source == ends[0] && each->target == ends[1]) ||
            (each->source == ends[1] && each->target == ends[0]))
            *link = each;
    }
    return status;
}

static int add_router(const struct call *call, struct reshaping *reshaping, void *context)
{
    struct topology *topology = &reshaping->survey.topology;
    const char *name = call->arguments[1];
    const char *listen = option_text(call, "--address");
    struct address address;
    struct error error;
    uint64_t as = 0;

    (void)context;
    if (!name_check(name, strlen(name), &error) ||
        !option_count(call, "--as", 1, UINT32_MAX, &as, &error) ||
        (listen && !address_parse(listen, &address, &error)))
        return bad_input(call, &error);
    if (names_find(&topology->names, name) != NO_NODE)
        return complain(call, EXIT_USAGE, "lab \"%s\" has a router %s already", call->lab_name,
                        name);
    node_t node = topology_add_node(topology, name);
    if (node == NO_NODE)
        return complain(call, EXIT_USAGE, "the name %s has the hash of another, or is one too many",
                        name);
    topology->nodes[node].as = (uint32_t)as;
    topology->nodes[node].address = listen ? text_copy(address_text(&address).text) : NULL;
    return EXIT_DONE;
}

static int remove_router(const struct call *call, struct reshaping *reshaping, void *context)
{
    node_t node;
    int status = find_node(call, reshaping, call->arguments[1], &node);

    (void)context;
    if (status == EXIT_DONE)
        topology_remove_node(&reshaping->survey.topology, node);
    return status;
}

static bool read_link(const struct call *call, struct topology_link *link, struct error *error)
{
    const char *cost = option_text(call, "--cost");
    const char *relation = option_text(call, "--relation");
    uint64_t area = 0;
    int choice = RELATION_NONE;

    if ((cost && !cost_parse(cost, &link->forward.cost, error)) ||
        !link_options_read(call, &link->forward, error) ||
        !option_count(call, "--area", 0, UINT32_MAX, &area, error))
        return false;
    if (relation && !choice_parse(relation, relation_words, &choice, error))
        return fail_at(error, "--relation");
    link->reverse = link->forward;
    link->area = (uint32_t)area;
    link->relation = (enum relation)choice;
    return true;
}

static int add_link(const struct call *call, struct reshaping *reshaping, void *context)
{
    struct topology *topology = &reshaping->survey.topology;
    const char *a = call->arguments[1];
    const char *b = call->arguments[2];
    struct topology_link *link;
    struct error error;
    node_t ends[2];
    int status = find_ends(call, reshaping, ends, &link);

    (void)context;
    if (status != EXIT_DONE)
        return status;
    if (ends[0] == ends[1])
        return complain(call, EXIT_USAGE, "a link needs two different routers");
    if (link)
        return complain(call, EXIT_USAGE,
                        "link %s–%s is there already; \"ctl cost\" and \"ctl link\" change it", a,
                        b);
    if (topology->nodes[ends[0]].external && topology->nodes[ends[1]].external)
        return complain(call, EXIT_USAGE,
                        "%s and %s are both external, so ctl can tell neither of a link", a, b);
    if (!read_link(call, topology_add_link(topology, ends[0], ends[1]), &error))
        return bad_input(call, &error);
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        if (topology->nodes[ends[i]].external)
            note("%s is external, so its own program must be told that %s is at %s",
                 topology_name(topology, ends[i]), topology_name(topology, ends[!i]),
                 topology->nodes[ends[!i]].address);
    return EXIT_DONE;
}

static int remove_link(const struct call *call, struct reshaping *reshaping, void *context)
{
    struct topology *topology = &reshaping->survey.topology;
    const char *a = call->arguments[1];
    const char *b = call->arguments[2];
    struct topology_link *link;
    node_t ends[2];
    int status = find_ends(call, reshaping, ends, &link);

    (void)context;
    if (status != EXIT_DONE)
        return status;
    if (!link)
        return complain(call, EXIT_USAGE,
                        "no link from %s to %s; \"ctl show neighbors\" lists the links", a, b);
    if (topology->nodes[ends[0]].external && topology->nodes[ends[1]].external)
        return complain(call, EXIT_USAGE, "%s and %s are both external, so ctl cannot part them", a,
                        b);
    *link = topology->links[--topology->link_count];
    return EXIT_DONE;
}

static int replace_all(const struct call *call, struct reshaping *reshaping, void *topology)
{
    (void)call;
    return reshape_replace(reshaping, topology);
}

static int report(const struct call *call, struct lab *lab, usec_t started, json_t *changes)
{
    bool is_dry = option_given(call, "--dry-run");
    json_t *result = json_pack("{sOsb}", "changes", changes, "dry_run", is_dry);
    size_t count = json_array_size(changes);

    for (size_t i = 0; !call->json && i + 1 < count; i++)
        puts(change_sentence(json_array_get(changes, i), is_dry).text);
    return conclude_change(call, lab, started, result, "%s",
                           count ? change_sentence(json_array_get(changes, count - 1), is_dry).text
                                 : "nothing to change");
}

static int reshape(struct call *call, edit *change, void *context)
{
    struct reshaping reshaping;
    json_t *changes = NULL;
    struct lab lab;
    /* Configs can be changed even when every router is dead. */
    int status = lab_open_remains(call->lab_name, &lab, call->error);

    if (status != EXIT_DONE)
        return status;
    usec_t started = lab_now(&lab);
    status = reshape_begin(&lab, &reshaping, call->error);
    if (status == EXIT_DONE)
        status = change(call, &reshaping, context);
    if (status == EXIT_DONE)
        status = reshape_plan(&reshaping);
    if (status == EXIT_DONE)
        changes = changes_list(&reshaping);
    if (status == EXIT_DONE && !option_given(call, "--dry-run"))
        status = reshape_commit(&reshaping);
    reshape_end(&reshaping);
    if (status == EXIT_DONE)
        status = report(call, &lab, started, changes);
    json_decref(changes);
    lab_close(&lab);
    interrupt_pass_on();
    return status;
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

static int edit_one(struct call *call, edit *of_router, edit *of_link)
{
    const char *verb = call->command->name;
    bool is_router = strcmp(call->arguments[0], "router") == 0;

    if (call->argument_count != (is_router ? 2 : 3) ||
        (!is_router && strcmp(call->arguments[0], "link") != 0))
        return complain(call, EXIT_USAGE, "usage: ctl %s router R, or ctl %s link A B", verb, verb);
    for (size_t i = 0; i + COMMON_OPTIONS + 1 < COUNT_OF(add_options); i++)
        if (is_router != (i < ROUTER_OPTIONS) && option_given(call, add_options[i].name))
            return complain(call, EXIT_USAGE, "%s is for \"ctl add %s\"", add_options[i].name,
                            is_router ? "link" : "router");
    return reshape(call, is_router ? of_router : of_link, NULL);
}

static int run_add(struct call *call)
{
    return edit_one(call, add_router, add_link);
}

static int run_remove(struct call *call)
{
    return edit_one(call, remove_router, remove_link);
}

static int run_apply(struct call *call)
{
    struct topology topology;
    struct error error;

    /* Read before the lab is locked, since the file may be a pipe from another ctl. */
    if (!call_topology(call, call->arguments[0], &topology, &error))
        return bad_input(call, &error);
    int status = reshape(call, replace_all, &topology);
    topology_free(&topology);
    return status;
}

static const struct command_option remove_options[] = {WAIT_OPTIONS, {0}};

static const struct command_option apply_options[] = {
    {"--dry-run", NULL, "only say what would change"}, TOPOLOGY_OPTIONS, WAIT_OPTIONS, {0}};

static const struct command commands[] = {
    {.name = "add",
     .usage = "router|link A [B]",
     .least_arguments = 2,
     .most_arguments = 3,
     .summary = "add a router, or a link between two, to the running lab",
     .details =
         "A new router has no links. \"ctl up\" without a file starts an empty lab to build on.",
     .example = "ctl add router G && ctl add link G F --cost 2 --wait",
     .options = add_options,
     .run = run_add},
    {.name = "remove",
     .usage = "router|link A [B]",
     .least_arguments = 2,
     .most_arguments = 3,
     .summary = "remove a link, or a router and its links, for good",
     .details = "To have them back later, use \"ctl link A B down\" or \"ctl kill\" instead.",
     .example = "ctl remove link A D --wait",
     .options = remove_options,
     .run = run_remove},
    {.name = "apply",
     .usage = "FILE",
     .least_arguments = 1,
     .most_arguments = 1,
     .summary = "make the running lab match a topology file",
     .details = "Only what differs is changed, and all of it or nothing. Settings, addresses and\n"
                "positions that the file does not give stay as they are.",
     .example = "ctl apply changed.json --dry-run",
     .options = apply_options,
     .run = run_apply},
    {0},
};

const struct command_family shape_family = {"Break and mend", commands};
