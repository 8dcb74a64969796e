/* ctl route, lie */
#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/addresses.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/observe/wait.h"

#include <stdio.h>

/* The router that a command is about. */
struct subject {
    struct call *call;
    struct lab *lab;
    node_t router;
    struct config config;
    usec_t started;
    struct prefix_text prefix; /* if the destination is one */
};

static int with_subject(struct call *call, struct lab *lab, const char *name,
                        int (*body)(struct subject *subject))
{
    struct subject subject = {.call = call, .lab = lab, .started = lab_now(lab)};
    int status = lab_find(lab, name, &subject.router, call->error);

    if (status == EXIT_DONE)
        status = lab_config(lab, subject.router, &subject.config, call->error);
    if (status == EXIT_DONE)
        status = body(&subject);
    if (status == EXIT_DONE)
        lab_note_if_absent(lab, subject.router, "this takes effect when it runs again");
    config_free(&subject.config);
    return status;
}

/* Replaces the name by the one that tables use. An address, and a router where names are not
 * routed, is a prefix of full length. */
static int find_destination(struct subject *subject, const char **name)
{
    node_t router = names_find(&subject->lab->names, *name);
    struct prefix prefix = {0};
    int status = EXIT_DONE;

    if (strcmp(*name, subject->config.name) == 0)
        return complain(subject->call, EXIT_USAGE, "%s needs no route to itself", *name);
    if (router != NO_NODE && !settings_route_names(&subject->config.settings))
        status = lab_router_address(subject->lab, router, &prefix, subject->call->error);
    else if (router == NO_NODE && strcmp(*name, DEFAULT_ROUTE) != 0 &&
             !config_neighbor(&subject->config, *name))
        status = lab_find_address(subject->lab, *name, &prefix, subject->call->error);
    if (status == EXIT_DONE && prefix.version) {
        subject->prefix = prefix_text(&prefix);
        *name = subject->prefix.text;
    }
    return status;
}

static int check_neighbor(const struct subject *subject, const char *name)
{
    if (config_neighbor(&subject->config, name))
        return EXIT_DONE;
    return complain(subject->call, EXIT_USAGE,
                    "no link from %s to %s; \"ctl show neighbors\" lists the links",
                    subject->config.name, name);
}

static int add_route(struct subject *subject)
{
    struct call *call = subject->call;
    const char *destination = call->arguments[2];
    const char *via = call->arguments[3];
    int status = find_destination(subject, &destination);
    json_t *old = json_object_get(subject->config.routes, destination);

    if (status == EXIT_DONE && via)
        status = check_neighbor(subject, via);
    if (status != EXIT_DONE)
        return status;
    json_t *patch =
        json_pack("{s{so}}", "routes", destination, via ? json_string(via) : json_false());
    /* An entry of a static table is put by, so that "route del" can bring it back. */
    if (json_is_array(old))
        json_object_set_new(patch, "replaced_routes", json_pack("{sO}", destination, old));
    status = lab_patch(subject->lab, subject->router, patch, call->error);
    if (status != EXIT_DONE)
        return status;
    return conclude_change(call, subject->lab, subject->started,
                           json_pack("{ssssss?}", "router", subject->config.name, "destination",
                                     destination, "via", via),
                           "%s %s packets for %s%s%s", subject->config.name,
                           via ? "sends" : "drops", destination, via ? " to " : "", via ? via : "");
}

static int delete_route(struct subject *subject)
{
    struct call *call = subject->call;
    const char *name = subject->config.name;
    const char *destination = call->arguments[2];
    int status = json_object_get(subject->config.routes, destination)
                     ? EXIT_DONE
                     : find_destination(subject, &destination);
    json_t *replaced =
        json_object_get(json_object_get(subject->config.json, "replaced_routes"), destination);

    if (status != EXIT_DONE)
        return status;
    if (!json_object_get(subject->config.routes, destination))
        return complain(call, EXIT_USAGE,
                        "%s has no fixed route to %s; \"ctl route list\" shows them, and "
                        "\"ctl route add --drop\" suppresses a learned one",
                        name, destination);
    status = lab_patch(
        subject->lab, subject->router,
        json_pack("{s{sO?}s{sn}}", "routes", destination, replaced, "replaced_routes", destination),
        call->error);
    if (status != EXIT_DONE)
        return status;
    return conclude_change(
        call, subject->lab, subject->started,
        json_pack("{sssssb}", "router", name, "destination", destination, "deleted", true),
        replaced ? "%s is back on its static route to %s" : "%s has no fixed route to %s any more",
        name, destination);
}

/* By destination, the list of next hops. */
static json_t *describe_fixed_routes(const struct config *config)
{
    json_t *described = json_object();
    const char *destination;
    json_t *route;

    json_object_foreach (config->routes, destination, route) {
        json_t *via = json_is_string(route) ? json_pack("[O]", route) : json_array();
        for (size_t i = 1; i < json_array_size(route); i++)
            json_array_append(via, json_array_get(route, i));
        json_object_set_new(described, destination, via);
    }
    return described;
}

static void print_fixed_routes(json_t *all)
{
    struct table table = table_with("ROUTER|DESTINATION|VIA");
    const char *router, *destination;
    json_t *routes, *via;

    json_object_foreach (all, router, routes) {
        json_object_foreach (routes, destination, via) {
            struct buffer text = {0};
            buffer_add_joined(&text, via, ", ");
            table_cell(&table, "%s", router);
            table_cell(&table, "%s", destination);
            table_cell(&table, "%s", text.length ? text.data : "(drop)");
            buffer_free(&text);
        }
    }
    table_print(&table);
}

static int list_routes(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[1];
    json_t *all = json_object();
    node_t router = 0;
    int status = name ? lab_find(lab, name, &router, call->error) : EXIT_DONE;

    for (size_t end = name ? router + 1 : lab->names.count; status == EXIT_DONE && router < end;
         router++) {
        struct config config;
        status = lab_config(lab, router, &config, call->error);
        if (config.routes)
            json_object_set_new(all, config.name, describe_fixed_routes(&config));
        config_free(&config);
    }
    if (status == EXIT_DONE && call->json)
        print_json(json_pack("{sO}", "fixed_routes", all));
    else if (status == EXIT_DONE)
        print_fixed_routes(all);
    json_decref(all);
    return status;
}

static int change_route(struct call *call, struct lab *lab)
{
    return with_subject(call, lab, call->arguments[1],
                        strcmp(call->arguments[0], "add") == 0 ? add_route : delete_route);
}

static int run_route(struct call *call)
{
    const char *verb = call->arguments[0];
    size_t count = call->argument_count;
    bool drops = option_given(call, "--drop");

    if (strcmp(verb, "list") == 0 && count <= 2 && !drops)
        return with_lab(call, list_routes);
    if ((strcmp(verb, "add") == 0 && count == (drops ? 3 : 4)) ||
        (strcmp(verb, "del") == 0 && count == 3 && !drops))
        return with_lab(call, change_route);
    return complain(call, EXIT_USAGE,
                    "usage: ctl route add ROUTER DESTINATION NEIGHBOUR|--drop, "
                    "ctl route del ROUTER DESTINATION, or ctl route list [ROUTER]");
}

/* `about` is NULL for everything. */
static int stop_lying(struct subject *subject, const char *about)
{
    const char *name = subject->config.name;

    int status = about && !json_object_get(subject->config.lies, about)
                     ? find_destination(subject, &about)
                     : EXIT_DONE;

    if (status != EXIT_DONE)
        return status;
    if (about && !json_object_get(subject->config.lies, about))
        return complain(subject->call, EXIT_USAGE, "%s tells no lie about %s in particular", name,
                        about);
    status = lab_patch(subject->lab, subject->router,
                       about ? json_pack("{s{sn}}", "lies", about) : json_pack("{sn}", "lies"),
                       subject->call->error);
    if (status != EXIT_DONE)
        return status;
    return conclude_change(subject->call, subject->lab, subject->started,
                           json_pack("{ssss?sn}", "router", name, "about", about, "cost"),
                           "%s tells the truth%s%s", name, about ? " about " : "",
                           about ? about : "");
}

static int start_lying(struct subject *subject, const char *about, const char *typed)
{
    struct call *call = subject->call;
    bool of_links = settings_use_lsas(&subject->config.settings);
    struct error error;
    cost_t cost = 0;

    if (traits_of(&subject->config.settings)->is_static)
        return complain(call, EXIT_USAGE, "a static router advertises nothing, so it cannot lie");
    if (subject->config.routing_program)
        return complain(call, EXIT_USAGE, "%s runs a program, which decides what it advertises",
                        subject->config.name);
    if ((of_links || strcmp(typed, "0") != 0) && !cost_parse(typed, &cost, &error))
        return bad_input(call, &error);
    int status = !about     ? EXIT_DONE
                 : of_links ? check_neighbor(subject, about)
                            : find_destination(subject, &about);
    if (status == EXIT_DONE)
        status = lab_patch(
            subject->lab, subject->router,
            json_pack("{s{so}}", "lies", about ? about : DEFAULT_ROUTE, cost_to_json(cost)),
            call->error);
    if (status != EXIT_DONE)
        return status;
    return conclude_change(call, subject->lab, subject->started,
                           json_pack("{ssss?so}", "router", subject->config.name, "about", about,
                                     "cost", cost_to_json(cost)),
                           "%s claims that its %s to %s costs %s", subject->config.name,
                           of_links ? "link" : "path",
                           about      ? about
                           : of_links ? "every neighbour"
                                      : "every router",
                           cost_text(cost).text);
}

static int change_lie(struct subject *subject)
{
    const char **words = subject->call->arguments;

    if (option_given(subject->call, "--stop"))
        return stop_lying(subject, words[1]);
    return option_given(subject->call, "--all") ? start_lying(subject, NULL, words[1])
                                                : start_lying(subject, words[1], words[2]);
}

static int find_liar(struct call *call, struct lab *lab)
{
    return with_subject(call, lab, call->arguments[0], change_lie);
}

static int run_lie(struct call *call)
{
    size_t count = call->argument_count;
    bool all = option_given(call, "--all");

    if (option_given(call, "--stop") ? count <= (all ? 1 : 2) : count == (all ? 2 : 3))
        return with_lab(call, find_liar);
    return complain(call, EXIT_USAGE,
                    "usage: ctl lie ROUTER ABOUT COST, ctl lie ROUTER --all COST, "
                    "or ctl lie ROUTER [ABOUT] --stop");
}

static const struct command_option route_options[] = {
    {"--drop", NULL, "drop the packets instead of sending them to a neighbour"}, WAIT_OPTIONS, {0}};

static const struct command_option lie_options[] = {
    {"--all", NULL, "lie about every link or destination"},
    {"--stop", NULL, "tell the truth again"},
    WAIT_OPTIONS,
    {0},
};

static const struct command commands[] = {
    {.name = "route",
     .usage = "add|del|list [ROUTER [DESTINATION [NEIGHBOUR]]]",
     .least_arguments = 1,
     .most_arguments = 4,
     .summary = "fix a route by hand, over what the protocol finds",
     .details =
         "A fixed route is not advertised. It stays through restarts and failures until\n"
         "\"route del\" removes it. The destination \"" DEFAULT_ROUTE "\" makes a default route.\n"
         "DESTINATION may be a prefix.",
     .example = "ctl route add D F A",
     .options = route_options,
     .run = run_route},
    {.name = "lie",
     .usage = "ROUTER [ABOUT] [COST]",
     .least_arguments = 1,
     .most_arguments = 3,
     .summary = "make a router advertise a false cost",
     .details =
         "Under ls and central, ABOUT is a neighbour and COST that of the link to it. Under\n"
         "dv, rip and pv, ABOUT is any destination and COST, which may be 0, that of the path.",
     .example = "ctl lie B F 0.5 --wait",
     .options = lie_options,
     .run = run_lie},
    {0},
};

const struct command_family route_family = {"Break and mend", commands};
