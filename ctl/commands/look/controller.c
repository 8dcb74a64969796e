#include "ctl/commands/look/controller.h"

#include "common/base/memory.h"
#include "ctl/cli/print.h"
#include "ctl/topology/graph.h"

#include <stdio.h>

json_t *describe_controller(struct lab_model *model)
{
    if (!traits_of(&model->settings)->has_controller || model->member_count == 0)
        return NULL;
    const char *name = model->settings.controller;
    const struct topology *topology = &model->topology;
    node_t controller = names_find(&topology->names, name);
    cost_t *costs = allocate(topology->names.count, sizeof *costs);
    json_t *frozen = json_array();
    struct graph graph;

    /* Routers outside the lab cannot be asked, and get the benefit of the doubt. */
    for (node_t node = (node_t)model->member_count; node < topology->names.count; node++)
        model->running[node] = true;
    graph_build(&graph, topology, model->running);
    graph_costs_to(&graph, controller, costs);
    for (node_t router = 0; router < model->member_count; router++)
        if (model->running[router] && costs[router] == COST_INFINITY)
            json_array_append_new(frozen, json_string(topology_name(topology, router)));
    graph_free(&graph);
    free(costs);
    return json_pack("{sssbso}", "name", name, "running",
                     controller != NO_NODE && model->running[controller], "frozen", frozen);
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
