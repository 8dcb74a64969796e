#include "ctl/judge/reachability.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/judge/walk.h"

node_t *reach_from(const struct survey *survey, node_t root)
{
    size_t count = survey->topology.names.count;
    node_t *parents = allocate(count, sizeof *parents);
    cost_t *hops = allocate(count, sizeof *hops);
    struct graph graph;

    graph_of_survey(&graph, survey, root);
    graph_count_hops(&graph);
    graph_costs_to(&graph, root, hops);
    for (node_t node = 0; node < count; node++) {
        parents[node] = node == root ? root : NO_NODE;
        for (size_t i = graph.first[node + 1]; i-- > graph.first[node];)
            if (hops[graph.arcs[i].to] < hops[node])
                parents[node] = graph.arcs[i].to;
    }
    graph_free(&graph);
    free(hops);
    return parents;
}

/* Fills `members` with the running routers that are connected to `root`, itself included. */
static size_t list_part(const struct survey *survey, node_t root, node_t *members)
{
    node_t *parents = reach_from(survey, root);
    size_t count = 0;

    for (node_t router = 0; router < survey->member_count; router++)
        if (parents[router] != NO_NODE && survey->running[router])
            members[count++] = router;
    free(parents);
    return count;
}

int reach_count(struct lab *lab, node_t router, size_t *count, struct error *error)
{
    struct survey survey;
    int status = lab_survey(lab, &survey, error);

    if (status != EXIT_DONE)
        return status;
    node_t *members = allocate(survey.member_count, sizeof *members);
    *count = list_part(&survey, router, members) - survey.running[router];
    free(members);
    survey_free(&survey);
    return EXIT_DONE;
}

static json_t *list_externals(const struct survey *survey, node_t root)
{
    node_t *parents = reach_from(survey, root);
    json_t *names = json_array();

    for (node_t node = 0; node < survey->member_count; node++)
        if (parents[node] != NO_NODE && !survey->running[node])
            json_array_append_new(names, json_string(topology_name(&survey->topology, node)));
    free(parents);
    return names;
}

static void note_externals(const struct survey *survey, bool are_destinations)
{
    struct buffer names = {0};

    for (node_t node = 0; node < survey->topology.names.count; node++)
        if (survey->topology.nodes[node].external && !survey->running[node])
            buffer_printf(&names, "%s%s", names.length ? ", " : "",
                          topology_name(&survey->topology, node));
    if (names.length)
        note("nothing is sent from%s external %s", are_destinations ? "" : " or to", names.data);
    buffer_free(&names);
}

/* Takes over `names`, the destinations other than those who are asked. */
static void ask_part(struct lab *lab, json_t *request, struct inquiry inquiry, json_t *names)
{
    struct buffer text = {0};

    for (size_t i = 0; i < inquiry.count; i++)
        json_array_append_new(names, json_string(lab_router_name(lab, inquiry.routers[i])));
    json_object_set_new(request, "to", names);
    buffer_add_json(&text, request);
    inquiry.request = buffer_text(&text);
    if (json_array_size(names) > 1)
        lab_ask_many(lab, &inquiry);
    buffer_free(&text);
}

int reach_ask_all(struct lab *lab, json_t *request, bool to_externals, struct inquiry inquiry,
                  struct error *error)
{
    struct survey survey;
    int status = lab_survey(lab, &survey, error);

    if (status != EXIT_DONE)
        return status;
    node_t *members = allocate(survey.member_count, sizeof *members);
    bool *asked = allocate(survey.member_count, sizeof *asked);
    for (node_t router = 0; router < survey.member_count; router++) {
        if (asked[router] || !survey.running[router])
            continue;
        inquiry.routers = members;
        inquiry.count = list_part(&survey, router, members);
        for (size_t i = 0; i < inquiry.count; i++)
            asked[members[i]] = true;
        ask_part(lab, request, inquiry,
                 to_externals ? list_externals(&survey, router) : json_array());
    }
    note_externals(&survey, to_externals);
    free(asked);
    free(members);
    survey_free(&survey);
    return EXIT_DONE;
}

void reach_of(struct snapshot *snapshot, struct reach *reach)
{
    size_t count = snapshot->tables.router_count;
    cost_t *least = allocate(snapshot->graph.node_count, sizeof *least);
    bool has_externals = false;
    struct walk walk;

    *reach = (struct reach){count, allocate(count, sizeof *reach->running),
                            allocate(count * count, sizeof *reach->costs)};
    for (node_t node = 0; node < snapshot->graph.node_count; node++)
        has_externals |= snapshot->survey.topology.nodes[node].external;
    walk_begin(&walk, snapshot);
    walk.beyond = least;
    for (node_t destination = 0; destination < count; destination++) {
        reach->running[destination] = snapshot_has_table(snapshot, destination);
        if (has_externals)
            graph_costs_to(&snapshot->graph, destination, least);
        walk_to(&walk, destination);
        for (node_t source = 0; source < count; source++)
            reach->costs[destination * count + source] =
                fate_is_loss(walk.ways[source].fate) ? COST_INFINITY : walk.ways[source].cost;
    }
    walk_end(&walk);
    free(least);
}

int lab_reach(struct lab *lab, struct reach *reach, struct error *error)
{
    struct snapshot snapshot;
    int status = lab_snapshot(lab, NULL, &snapshot, error);

    *reach = (struct reach){0};
    if (status == EXIT_DONE)
        reach_of(&snapshot, reach);
    snapshot_free(&snapshot);
    return status;
}

void reach_free(struct reach *reach)
{
    free(reach->running);
    free(reach->costs);
}
