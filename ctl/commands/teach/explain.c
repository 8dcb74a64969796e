/* ctl explain */
#include "ctl/commands/teach/explain.h"

#include "common/base/text.h"
#include "common/network/traits.h"
#include "ctl/cli/print.h"
#include "ctl/cli/topology_options.h"
#include "ctl/lab/change/change.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/survey.h"

#include <stdio.h>

enum method { DIJKSTRA, BELLMAN_FORD, FLOYD_WARSHALL };
static const char *const method_words[] = {"dijkstra", "bellman-ford", "floyd-warshall", NULL};

/* The output grows with the square of the routers, and for Floyd-Warshall with the cube. */
static size_t most_routers(int method)
{
    return method == FLOYD_WARSHALL ? 100 : 1000;
}

static int read_file(const struct call *call, const char *path, size_t most, struct map *map)
{
    struct topology topology;
    struct error error;

    if (!call_topology(call, path, &topology, &error))
        return bad_input(call, &error);
    bool fits = map_from_topology(map, &topology, NULL, most, &error);
    topology_free(&topology);
    return fits ? EXIT_DONE : bad_input(call, &error);
}

static int read_database(const struct call *call, struct lab *lab, node_t router, size_t most,
                         struct map *map)
{
    json_t *database = NULL;
    struct error error;
    int status =
        lab_ask(lab, router, json_pack("{ss}", "request", "lsdb"), 0, &database, call->error);
    /* The router lists its lowest area first. */
    const json_t *first = json_object_iter_value(json_object_iter(database));
    uint64_t area = (uint64_t)json_integer_value(json_object_get(first, "area"));

    if (status == EXIT_DONE && (!option_count(call, "--area", 0, UINT32_MAX, &area, &error) ||
                                !map_from_database(map, database, (uint32_t)area, most, &error)))
        status = bad_input(call, &error);
    json_decref(database);
    return status;
}

static int read_links(const struct call *call, struct lab *lab, size_t most, struct map *map)
{
    struct survey survey;
    struct error error;
    int status = lab_survey(lab, &survey, call->error);

    if (status == EXIT_DONE &&
        !map_from_topology(map, &survey.topology, survey.running, most, &error))
        status = bad_input(call, &error);
    survey_free(&survey);
    return status;
}

static int read_router(const struct call *call, struct lab *lab, size_t most, struct map *map)
{
    struct config config = {0};
    node_t router;
    int status = lab_find(lab, call->arguments[1], &router, call->error);

    if (status == EXIT_DONE)
        status = lab_config(lab, router, &config, call->error);
    if (status == EXIT_DONE && traits_of(&config.settings)->holds_map && !config.routing_program &&
        !config.daemon) {
        status = read_database(call, lab, router, most, map);
    } else if (status == EXIT_DONE) {
        note("under %s a router %s no map, so this uses the lab's links as they are now",
             config.routing_program ? "a program"
             : config.daemon        ? daemon_words[config.daemon]
                                    : protocol_words[config.settings.protocol],
             config.routing_program || config.daemon ? "shows" : "holds");
        status = read_links(call, lab, most, map);
    }
    config_free(&config);
    return status;
}

static int read_map(const struct call *call, size_t most, struct map *map)
{
    const char *path = option_text(call, "--file");
    struct lab lab;

    if (path)
        return read_file(call, path, most, map);
    int status = lab_open(call->lab_name, &lab, call->error);
    if (status != EXIT_DONE)
        return status;
    status = (call->arguments[1] ? read_router : read_links)(call, &lab, most, map);
    lab_close(&lab);
    return status;
}

static int find_source(const struct call *call, const struct map *map, node_t *source)
{
    struct suggestion near = {.typed = call->arguments[1]};

    *source = near.typed ? names_find(&map->names, near.typed) : NO_NODE;
    if (!near.typed || *source != NO_NODE)
        return EXIT_DONE;
    for (node_t node = 0; node < map->names.count; node++)
        suggestion_offer(&near, names_text(&map->names, node));
    return complain(call, EXIT_USAGE, "no router \"%s\" on this map%s", near.typed,
                    suggestion_phrase(&near));
}

static void explain(const struct call *call, int method, struct map *map, node_t source)
{
    bool towards = option_given(call, "--towards") && method != FLOYD_WARSHALL;

    if (towards)
        map_reverse(map);
    json_t *steps = method == FLOYD_WARSHALL ? steps_of_floyd_warshall(map)
                    : method == DIJKSTRA     ? steps_of_dijkstra(map, source)
                                             : steps_of_bellman_ford(map, source);
    if (call->json) {
        print_json(json_pack("{ssss?sbsO}", "algorithm", method_words[method], "router",
                             call->arguments[1], "towards", towards, "steps", steps));
    } else if (method == FLOYD_WARSHALL) {
        print_matrix_steps(map, steps);
    } else {
        printf(towards ? "cost to %s, and next hop\n" : "cost from %s, and previous router\n",
               call->arguments[1]);
        print_search_steps(map, source, steps);
    }
    json_decref(steps);
}

static int run_explain(struct call *call)
{
    struct map map = {0};
    struct error error;
    node_t source;
    int method;

    if (!choice_parse(call->arguments[0], method_words, &method, &error))
        return bad_input(call, &error);
    if (method != FLOYD_WARSHALL && !call->arguments[1])
        return complain(call, EXIT_USAGE, "say which router to start from, as in: ctl explain %s A",
                        method_words[method]);
    int status = read_map(call, most_routers(method), &map);
    if (status == EXIT_DONE)
        status = find_source(call, &map, &source);
    if (status == EXIT_DONE)
        explain(call, method, &map, source);
    map_free(&map);
    return status;
}

static const struct command_option options[] = {
    {"--file", "FILE", "work on a topology file; no lab is needed"},
    {"--towards", NULL, "costs to the router rather than from it"},
    {"--area", "N", "at a border router, the area to work on (default: its lowest)"},
    TOPOLOGY_OPTIONS,
    {0},
};

static const struct command commands[] = {
    {.name = "explain",
     .usage = "dijkstra|bellman-ford|floyd-warshall [ROUTER]",
     .least_arguments = 1,
     .most_arguments = 2,
     .summary = "print a shortest-path algorithm's table, step by step",
     .details = "It works on the router's own link-state database, as that stands now. In\n"
                "Floyd-Warshall's tables, * marks what the step improved.",
     .example = "ctl explain dijkstra u --file configs/u-to-z.json",
     .options = options,
     .run = run_explain},
    {0},
};

const struct command_family explain_family = {"Teach", commands};
