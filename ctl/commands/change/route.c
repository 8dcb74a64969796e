/* ctl route, lie */
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/lab/change/operations.h"
#include "ctl/lab/model/model.h"

static bool add_route(struct call *call, struct lab *lab)
{
    const char *router = call->arguments[1];
    const char *via = call->arguments[3];
    struct destination to = {.given = call->arguments[2]};
    bool ok = lab_add_route(lab, router, &to, via, call->error);

    return conclude_change(
        call, lab, ok, json_pack("{ssssss?}", "router", router, "destination", to.name, "via", via),
        "%s %s packets for %s%s%s", router, via ? "sends" : "drops", to.name, via ? " to " : "",
        via ? via : "");
}

static bool delete_route(struct call *call, struct lab *lab)
{
    const char *router = call->arguments[1];
    struct destination to = {.given = call->arguments[2]};
    bool is_restored = false;
    bool ok = lab_delete_route(lab, router, &to, &is_restored, call->error);

    return conclude_change(
        call, lab, ok,
        json_pack("{sssssb}", "router", router, "destination", to.name, "deleted", true),
        is_restored ? "%s is back on its static route to %s"
                    : "%s has no fixed route to %s any more",
        router, to.name);
}

/* By destination, the list of next hops. */
static json_t *describe_fixed_routes(const struct config *config)
{
    json_t *described = json_object();

    MEMBER_FOREACH (config->routes, destination, route) {
        json_t *via = json_is_string(route) ? json_pack("[O]", route) : json_array();
        for (size_t i = 1; i < json_array_size(route); i++)
            json_array_append(via, json_array_get(route, i));
        json_object_set_new(described, destination, via);
    }
    return described;
}

static void print_fixed_routes(const json_t *result)
{
    struct table table = table_with("ROUTER|DESTINATION|VIA");

    MEMBER_FOREACH (json_object_get(result, "fixed_routes"), router, routes) {
        MEMBER_FOREACH (routes, destination, via) {
            table_cell(&table, "%s", router);
            table_cell(&table, "%s", destination);
            if (json_array_size(via))
                table_value(&table, via);
            else
                table_cell(&table, "(drop)");
        }
    }
    table_print(table);
}

static bool list_routes(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[1];
    json_t *all = json_object();
    struct lab_model model = {0};
    node_t only = 0;

    bool ok = (!name || lab_find(lab, name, &only, call->error)) &&
              (name ? lab_model_read_some(lab, &only, 1, &model, call->error)
                    : lab_model_read(lab, &model, call->error));
    for (node_t router = 0; router < model.member_count; router++)
        if (model.configs[router].routes && (!name || router == only))
            json_object_set_new(all, model.configs[router].name,
                                describe_fixed_routes(&model.configs[router]));
    lab_model_free(&model);
    return print_result(call, ok, json_pack("{so}", "fixed_routes", all), print_fixed_routes);
}

static bool run_route(struct call *call)
{
    const char *verb = call->arguments[0];
    size_t count = call->argument_count;
    bool drops = option_given(call, "--drop");

    if (strcmp(verb, "list") == 0 && count <= 2 && !drops)
        return with_lab(call, list_routes);
    if (strcmp(verb, "add") == 0 && count == (drops ? 3 : 4))
        return with_lab(call, add_route);
    if (strcmp(verb, "del") == 0 && count == 3 && !drops)
        return with_lab(call, delete_route);
    return fail(call->error, "usage: ctl route add ROUTER DESTINATION NEIGHBOUR|--drop, "
                             "ctl route del ROUTER DESTINATION, or ctl route list [ROUTER]");
}

static bool stop_lying(struct call *call, struct lab *lab)
{
    const char *router = call->arguments[0];
    struct destination about = {.given = call->arguments[1]};
    bool ok = lab_stop_lie(lab, router, &about, call->error);

    return conclude_change(
        call, lab, ok,
        json_pack("{ssss?sn}", "router", router, "about", about.given ? about.name : NULL, "cost"),
        "%s tells the truth%s%s", router, about.given ? " about " : "", about.name);
}

static bool start_lying(struct call *call, struct lab *lab)
{
    const char *router = call->arguments[0];
    const char *typed = call->arguments[call->argument_count - 1];
    struct destination about = {.given = option_given(call, "--all") ? NULL : call->arguments[1]};
    bool of_links = false;
    cost_t cost = 0;

    if (strcmp(typed, "0") != 0 && !cost_parse(typed, &cost, call->error))
        return false;
    bool ok = lab_start_lie(lab, router, &about, cost, &of_links, call->error);
    const char *everything = of_links ? "every neighbour" : "every router";
    return conclude_change(call, lab, ok,
                           json_pack("{ssss?so}", "router", router, "about",
                                     about.given ? about.name : NULL, "cost", cost_to_json(cost)),
                           "%s claims that its %s to %s costs %s", router,
                           of_links ? "link" : "path", about.given ? about.name : everything,
                           cost_text(cost).text);
}

static bool run_lie(struct call *call)
{
    size_t count = call->argument_count;
    bool all = option_given(call, "--all");

    if (option_given(call, "--stop") ? count <= (all ? 1 : 2) : count == (all ? 2 : 3))
        return with_lab(call, option_given(call, "--stop") ? stop_lying : start_lying);
    return fail(call->error, "usage: ctl lie ROUTER ABOUT COST, ctl lie ROUTER --all COST, "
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

const struct command route_commands[] = {
    {.name = "route",
     .usage = "add|del|list [ROUTER [DESTINATION [NEIGHBOUR]]]",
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
     .summary = "make a router advertise a false cost",
     .details =
         "Under ls and central, ABOUT is a neighbour and COST that of the link to it. Under\n"
         "dv, rip and pv, ABOUT is any destination and COST, which may be 0, that of the path.",
     .example = "ctl lie B F 0.5 --wait",
     .options = lie_options,
     .run = run_lie},
    {0},
};
