#include "ctl/judge/reachability.h"

#include "common/base/memory.h"
#include "ctl/judge/walk.h"

node_t *reach_from(const struct lab_model *model, node_t root)
{
    size_t count = model->topology.names.count;
    node_t *parents = allocate(count, sizeof *parents);
    AUTO_FREE cost_t *hops = allocate(count, sizeof *hops);
    AUTO(graph) graph = {0};

    graph_of_model(&graph, model, root);
    graph_count_hops(&graph);
    graph_costs_to(&graph, root, hops);
    for (node_t node = 0; node < count; node++) {
        parents[node] = node == root ? root : NO_NODE;
        for (size_t i = graph.first[node + 1]; i-- > graph.first[node];)
            if (hops[graph.arcs[i].to] < hops[node])
                parents[node] = graph.arcs[i].to;
    }
    return parents;
}

bool reach_count(struct lab *lab, node_t router, size_t *count, struct error *error)
{
    AUTO(lab_model) model = {0};

    if (!lab_model_read_some(lab, NULL, 0, &model, error))
        return false;
    AUTO_FREE node_t *parents = reach_from(&model, router);
    *count = 0;
    for (node_t other = 0; other < model.member_count; other++)
        *count += other != router && parents[other] != NO_NODE && model.running[other];
    return true;
}

cost_t *reach_costs(struct snapshot *snapshot)
{
    size_t count = snapshot->tables.router_count;
    AUTO_FREE cost_t *least = allocate(snapshot->graph.node_count, sizeof *least);
    cost_t *costs = allocate(count * count, sizeof *costs);
    bool has_externals = false;
    struct walk walk;

    for (node_t node = 0; node < snapshot->graph.node_count; node++)
        has_externals |= snapshot->model.topology.nodes[node].external;
    walk_begin(&walk, snapshot);
    walk.beyond = least;
    for (node_t destination = 0; destination < count; destination++) {
        if (has_externals)
            graph_costs_to(&snapshot->graph, destination, least);
        walk_to(&walk, destination);
        for (node_t source = 0; source < count; source++)
            costs[destination * count + source] =
                fate_is_loss(walk.ways[source].fate) ? COST_INFINITY : walk.ways[source].cost;
    }
    walk_end(&walk);
    return costs;
}
