#include "ctl/judge/snapshot.h"

#include "common/base/memory.h"

void graph_of_survey(struct graph *graph, const struct survey *survey, node_t also)
{
    const struct topology *topology = &survey->topology;
    bool *runs = allocate(topology->names.count, sizeof *runs);

    for (node_t node = 0; node < topology->names.count; node++)
        runs[node] = survey->running[node] || topology->nodes[node].external || node == also;
    graph_build(graph, topology, runs);
    free(runs);
}

int lab_snapshot(struct lab *lab, const char *destination, struct snapshot *snapshot,
                 struct error *error)
{
    struct live_tables *tables = &snapshot->tables;
    struct target *target = &snapshot->target;
    node_t unused;

    *snapshot = (struct snapshot){0};
    int status = lab_survey(lab, &snapshot->survey, error);
    if (status == EXIT_DONE && destination)
        status = lab_find_target(lab, destination, target, error);
    if (status != EXIT_DONE)
        return status;
    graph_of_survey(&snapshot->graph, &snapshot->survey, NO_NODE);
    live_tables_begin(tables, lab, &snapshot->survey.topology.names,
                      destination ? target_entries(target) : NULL);
    status = live_tables_read(tables, lab, NULL, 0, error);
    if (status == EXIT_DONE && target->name && names_find(&tables->names, target->name) == NO_NODE)
        return lab_find(lab, target->name, &unused, error);
    return status;
}

void snapshot_free(struct snapshot *snapshot)
{
    graph_free(&snapshot->graph);
    live_tables_free(&snapshot->tables);
    survey_free(&snapshot->survey);
    *snapshot = (struct snapshot){0};
}

json_t *snapshot_names(const struct snapshot *snapshot, const node_t *nodes, size_t count)
{
    json_t *names = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(names, json_string(snapshot_name(snapshot, nodes[i])));
    return names;
}
