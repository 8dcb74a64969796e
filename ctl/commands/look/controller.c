#include "ctl/commands/look/controller.h"

#include "common/base/memory.h"
#include "common/network/traits.h"
#include "ctl/cli/print.h"
#include "ctl/lab/model/survey.h"
#include "ctl/topology/graph.h"

#include <stdio.h>

static json_t *describe(struct survey *survey, const char *name)
{
    const struct topology *topology = &survey->topology;
    node_t controller = names_find(&topology->names, name);
    cost_t *costs = allocate(topology->names.count, sizeof *costs);
    json_t *frozen = json_array();
    struct graph graph;

    /* Routers outside the lab cannot be asked, and get the benefit of the doubt. */
    for (node_t node = (node_t)survey->member_count; node < topology->names.count; node++)
        survey->running[node] = true;
    graph_build(&graph, topology, survey->running);
    graph_costs_to(&graph, controller, costs);
    for (node_t router = 0; router < survey->member_count; router++)
        if (survey->running[router] && costs[router] == COST_INFINITY)
            json_array_append_new(frozen, json_string(topology_name(topology, router)));
    graph_free(&graph);
    free(costs);
    return json_pack("{sssbso}", "name", name, "running",
                     controller != NO_NODE && survey->running[controller], "frozen", frozen);
}

int lab_controller(const struct call *call, struct lab *lab, json_t **controller)
{
    struct survey survey = {0};
    struct config config;
    struct error ignored;
    bool has_one =
        lab_saved_config(lab, 0, &config, &ignored) && traits_of(&config.settings)->has_controller;
    int status = has_one ? lab_survey(lab, &survey, call->error) : EXIT_DONE;

    *controller =
        has_one && status == EXIT_DONE ? describe(&survey, config.settings.controller) : NULL;
    survey_free(&survey);
    config_free(&config);
    return status;
}

void print_controller(const json_t *controller)
{
    const char *name = json_text_or(controller, "name", "");
    struct buffer frozen = {0};

    buffer_add_joined(&frozen, json_object_get(controller, "frozen"), ", ");
    if (!json_is_true(json_object_get(controller, "running")))
        printf("%sthe controller, %s, is not running: all tables are frozen%s\n", color(COLOR_BAD),
               name, color(COLOR_PLAIN));
    else if (frozen.length)
        printf("%sthe controller, %s, cannot reach %s, whose tables are frozen%s\n",
               color(COLOR_BAD), name, frozen.data, color(COLOR_PLAIN));
    else
        printf("the controller is %s\n", name);
    buffer_free(&frozen);
}
