/* Distances are mended as by Ramalingam and Reps (1996). Flows then run down from the routers whose
 * next hops have changed, farthest first, for as long as they differ from before. */
#include "ctl/load/routing.h"

enum mark { MOVED = 1, QUEUED = 2 };

/* Costs, distances and flows all take eight bytes. */
struct overwritten {
    void *place;
    uint64_t bits;
};

struct queued {
    cost_t key;
    node_t node;
};

/* The part of the routing that leads to one target. */
struct tree {
    struct routing *routing;
    const size_t *first;
    const struct arc *arcs;
    const uint32_t *back;
    const cost_t *cost;
    cost_t *distance;
    double *flow;
    const double *demand;
};

static bool has_lower_key(const void *a, const void *b)
{
    return ((const struct queued *)a)->key < ((const struct queued *)b)->key;
}

static const struct heap_kind by_key = {sizeof(struct queued), has_lower_key, NULL};

static struct tree tree_of(struct routing *routing, size_t target)
{
    const struct problem *problem = routing->problem;
    size_t nodes = problem->graph->node_count;

    return (struct tree){routing,
                         problem->graph->first,
                         problem->graph->arcs,
                         problem->back,
                         routing->cost,
                         routing->distance + target * nodes,
                         routing->flow + target * problem->arc_count,
                         problem->demand + target * nodes};
}

static inline void remember(struct routing *routing, void *place)
{
    if (routing->log_count == routing->log_capacity)
        RESERVE(routing->log, routing->log_capacity, routing->log_count + 1);
    struct overwritten *entry = &routing->log[routing->log_count++];
    entry->place = place;
    memcpy(&entry->bits, place, sizeof entry->bits);
}

static inline bool is_next_hop(const struct tree *tree, node_t from, size_t arc)
{
    return tree->cost[arc] + tree->distance[tree->arcs[arc].to] == tree->distance[from];
}

/* Notes that the router's next hops may have changed. */
static inline void mark_moved(struct routing *routing, node_t node)
{
    if (!(routing->marks[node] & MOVED))
        routing->moved[routing->moved_count++] = node;
    routing->marks[node] |= MOVED;
}

static void set_distance(const struct tree *tree, node_t node, cost_t distance)
{
    remember(tree->routing, &tree->distance[node]);
    tree->distance[node] = distance;
    mark_moved(tree->routing, node);
}

static void offer(const struct tree *tree, node_t node, cost_t distance)
{
    set_distance(tree, node, distance);
    heap_add(&tree->routing->queue, &by_key, &(struct queued){distance, node});
}

/* Dijkstra's algorithm, backwards from the routers that have had an offer. */
static void lower_distances(const struct tree *tree)
{
    struct routing *routing = tree->routing;

    for (struct queued at; heap_take(&routing->queue, &by_key, &at); routing->work++) {
        if (at.key != tree->distance[at.node])
            continue;
        routing->is_broken |= at.key >= routing->problem->infinity;
        for (size_t arc = tree->first[at.node]; arc < tree->first[at.node + 1]; arc++) {
            node_t behind = tree->arcs[arc].to;
            cost_t offered = at.key + tree->cost[tree->back[arc]];
            if (offered < tree->distance[behind])
                offer(tree, behind, offered);
            else if (offered == tree->distance[behind])
                mark_moved(routing, behind);
        }
    }
}

static bool has_next_hop(const struct tree *tree, node_t node)
{
    for (size_t arc = tree->first[node]; arc < tree->first[node + 1]; arc++)
        if (is_next_hop(tree, node, arc))
            return true;
    return false;
}

/* The router has lost a next hop. If it was the last, it loses its distance, and so on behind it.
 * Those then take the best offers of the others. */
static void raise_distances(const struct tree *tree, node_t start)
{
    struct routing *routing = tree->routing;
    node_t *stranded = routing->moved + routing->problem->graph->node_count;
    size_t count = 0, first_entry = routing->log_count;

    mark_moved(routing, start);
    if (has_next_hop(tree, start))
        return;
    set_distance(tree, stranded[count++] = start, COST_INFINITY);
    for (size_t i = 0; i < count; i++, routing->work++) {
        cost_t before = (cost_t)routing->log[first_entry + i].bits;
        for (size_t arc = tree->first[stranded[i]]; arc < tree->first[stranded[i] + 1]; arc++) {
            node_t behind = tree->arcs[arc].to;
            if (before + tree->cost[tree->back[arc]] != tree->distance[behind])
                continue;
            mark_moved(routing, behind);
            if (!has_next_hop(tree, behind))
                set_distance(tree, stranded[count++] = behind, COST_INFINITY);
        }
    }
    for (size_t i = 0; i < count; i++) {
        cost_t best = COST_INFINITY;
        for (size_t arc = tree->first[stranded[i]]; arc < tree->first[stranded[i] + 1]; arc++)
            if (tree->cost[arc] + tree->distance[tree->arcs[arc].to] < best)
                best = tree->cost[arc] + tree->distance[tree->arcs[arc].to];
        if (best < COST_INFINITY)
            offer(tree, stranded[i], best);
    }
    lower_distances(tree);
}

static inline void queue_for_flow(const struct tree *tree, node_t node)
{
    struct routing *routing = tree->routing;

    if (!(routing->marks[node] & QUEUED) && tree->distance[node] > 0)
        heap_add(&routing->queue, &by_key, &(struct queued){-tree->distance[node], node});
    routing->marks[node] = tree->distance[node] > 0 ? QUEUED : 0;
}

static inline void set_flow(const struct tree *tree, size_t arc, double flow)
{
    struct routing *routing = tree->routing;

    if (routing->old_load[arc] < 0) {
        routing->old_load[arc] = routing->load[arc] > 0 ? routing->load[arc] : 0;
        routing->touched[routing->touched_count++] = (uint32_t)arc;
    }
    routing->load[arc] += flow - tree->flow[arc];
    remember(routing, &tree->flow[arc]);
    tree->flow[arc] = flow;
    queue_for_flow(tree, tree->arcs[arc].to);
}

static void pass_on(const struct tree *tree, node_t node)
{
    const uint32_t *rank = tree->routing->problem->rank;
    size_t start = tree->first[node], end = tree->first[node + 1], hops = 0, chosen = 0;
    double volume = tree->demand[node];

    for (size_t arc = start; arc < end; arc++) {
        volume += tree->flow[tree->back[arc]];
        if (is_next_hop(tree, node, arc) &&
            (!hops++ || (rank && rank[tree->arcs[arc].to] < rank[tree->arcs[chosen].to])))
            chosen = arc;
    }
    bool splits = hops > 1 && !rank;
    double share = splits ? volume / (double)hops : hops ? volume : 0;
    for (size_t arc = start; arc < end; arc++) {
        double flow = (splits ? is_next_hop(tree, node, arc) : arc == chosen) ? share : 0;
        if (flow != tree->flow[arc])
            set_flow(tree, arc, flow);
    }
}

static void update_flows(const struct tree *tree)
{
    struct routing *routing = tree->routing;

    while (routing->moved_count)
        queue_for_flow(tree, routing->moved[--routing->moved_count]);
    for (struct queued at; heap_take(&routing->queue, &by_key, &at); routing->work++) {
        routing->marks[at.node] = 0;
        pass_on(tree, at.node);
    }
}

void routing_try(struct routing *routing, size_t arc, cost_t cost)
{
    const struct problem *problem = routing->problem;
    node_t tail = arc_tail(problem, arc), head = problem->graph->arcs[arc].to;
    cost_t old = routing->cost[arc], lower = cost < old ? cost : old;
    const cost_t *distance = routing->distance;

    remember(routing, &routing->cost[arc]);
    routing->cost[arc] = cost;
    routing->work += 1 + problem->target_count / 8;
    for (size_t target = 0; cost != old && target < problem->target_count;
         target++, distance += problem->graph->node_count) {
        if (lower + distance[head] > distance[tail])
            continue;
        struct tree tree = tree_of(routing, target);
        if (cost > old) {
            raise_distances(&tree, tail);
        } else if (cost + distance[head] < distance[tail]) {
            offer(&tree, tail, cost + distance[head]);
            lower_distances(&tree);
        } else {
            mark_moved(routing, tail);
        }
        update_flows(&tree);
    }
}

void routing_keep(struct routing *routing)
{
    while (routing->touched_count)
        routing->old_load[routing->touched[--routing->touched_count]] = -1;
    routing->log_count = 0;
    routing->is_broken = false;
}

void routing_undo(struct routing *routing)
{
    for (size_t i = routing->log_count; i-- > 0;)
        memcpy(routing->log[i].place, &routing->log[i].bits, sizeof routing->log[i].bits);
    for (size_t i = 0; i < routing->touched_count; i++)
        routing->load[routing->touched[i]] = routing->old_load[routing->touched[i]];
    routing_keep(routing);
}

void routing_reset(struct routing *routing, const cost_t *costs)
{
    const struct problem *problem = routing->problem;

    memmove(routing->cost, costs, problem->arc_count * sizeof *costs);
    memset(routing->load, 0, problem->arc_count * sizeof *routing->load);
    memset(routing->flow, 0, problem->target_count * problem->arc_count * sizeof *routing->flow);
    for (size_t target = 0; target < problem->target_count; target++) {
        struct tree tree = tree_of(routing, target);
        for (node_t node = 0; node < problem->graph->node_count; node++)
            tree.distance[node] = COST_INFINITY;
        offer(&tree, problem->targets[target], 0);
        lower_distances(&tree);
        update_flows(&tree);
        routing_keep(routing);
    }
}

void routing_begin(struct routing *routing, const struct problem *problem)
{
    size_t nodes = problem->graph->node_count, arcs = problem->arc_count;

    *routing = (struct routing){.problem = problem,
                                .cost = allocate(arcs, sizeof(cost_t)),
                                .load = allocate(arcs, sizeof(double)),
                                .distance = allocate(problem->target_count * nodes, sizeof(cost_t)),
                                .flow = allocate(problem->target_count * arcs, sizeof(double)),
                                .touched = allocate(arcs, sizeof(uint32_t)),
                                .old_load = allocate(arcs, sizeof(double)),
                                .moved = allocate(2 * nodes, sizeof(node_t)),
                                .marks = allocate(nodes, 1)};
    for (size_t arc = 0; arc < arcs; arc++)
        routing->old_load[arc] = -1;
}

void routing_end(struct routing *routing)
{
    void *blocks[] = {routing->cost,     routing->load,  routing->distance,
                      routing->flow,     routing->log,   routing->touched,
                      routing->old_load, routing->moved, routing->marks};

    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        free(blocks[i]);
    heap_free(&routing->queue);
}
