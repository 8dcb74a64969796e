/* The paths on which path vector settles between autonomous systems.
 *
 * A path ranks worse with every hop, so routers can be fixed in the order of their best paths, as
 * in Dijkstra's algorithm: none that is fixed later can offer an earlier one anything better. */
#include "ctl/judge/best_path.h"

#include "common/base/memory.h"

enum preference { THROUGH_CUSTOMER, THROUGH_PEER, THROUGH_PROVIDER, NO_PATH };

struct label {
    enum preference preference;
    uint32_t ases_crossed;
    cost_t cost;
    node_t next; /* on the path that it passes on; NO_NODE at the destination */
    node_t origin;
    bool is_fixed;
};

struct candidate {
    struct label label;
    node_t router;
};

struct policy {
    const struct best_paths *best;
    struct label *labels;
    struct candidate *heap; /* the best first; some are overtaken */
    size_t heap_count;
    size_t heap_capacity;
};

static const struct label no_path = {.preference = NO_PATH, .cost = COST_INFINITY, .next = NO_NODE};

static void *begin(const struct best_paths *best)
{
    struct policy *policy = allocate(1, sizeof *policy);

    policy->best = best;
    policy->labels = allocate(best->graph.node_count, sizeof *policy->labels);
    return policy;
}

static void end(void *state)
{
    struct policy *policy = state;

    free(policy->labels);
    free(policy->heap);
    free(policy);
}

static int compare_labels(const struct label *a, const struct label *b)
{
    if (a->preference != b->preference)
        return a->preference < b->preference ? -1 : 1;
    if (a->ases_crossed != b->ases_crossed)
        return a->ases_crossed < b->ases_crossed ? -1 : 1;
    return (a->cost > b->cost) - (a->cost < b->cost);
}

static bool path_enters(const struct policy *policy, node_t from, uint32_t as)
{
    for (; from != NO_NODE; from = policy->labels[from].next)
        if (policy->best->topology->nodes[from].as == as)
            return true;
    return false;
}

/* What `router` would have by way of its neighbour `next`. */
static struct label extend(const struct policy *policy, node_t router, node_t next,
                           size_t link_index, cost_t link_cost)
{
    const struct topology *topology = policy->best->topology;
    const struct topology_link *link = &topology->links[link_index];
    enum relation next_is =
        link->source == router ? link->relation : relation_reverse(link->relation);
    struct label label = policy->labels[next];

    if (label.preference == NO_PATH || !best_paths_may_take(policy->best, router, label.origin))
        return no_path;
    label = (struct label){
        label.preference, label.ases_crossed, label.cost + link_cost, next, label.origin, false};
    if (topology->nodes[router].as == topology->nodes[next].as)
        return label;
    bool is_valley = (next_is == RELATION_CUSTOMER || next_is == RELATION_PEER) &&
                     label.preference != THROUGH_CUSTOMER;
    if (is_valley || path_enters(policy, next, topology->nodes[router].as))
        return no_path;
    label.ases_crossed++;
    if (next_is == RELATION_PEER)
        label.preference = THROUGH_PEER;
    if (next_is == RELATION_PROVIDER)
        label.preference = THROUGH_PROVIDER;
    return label;
}

static void push(struct policy *policy, struct candidate candidate)
{
    size_t at = policy->heap_count++;

    RESERVE(policy->heap, policy->heap_capacity, policy->heap_count);
    for (; at > 0 && compare_labels(&candidate.label, &policy->heap[(at - 1) / 2].label) < 0;
         at = (at - 1) / 2)
        policy->heap[at] = policy->heap[(at - 1) / 2];
    policy->heap[at] = candidate;
}

static node_t pop(struct policy *policy)
{
    struct candidate *heap = policy->heap;
    struct candidate last = heap[--policy->heap_count];
    node_t best = heap[0].router;
    size_t at = 0;

    for (size_t child; (child = 2 * at + 1) < policy->heap_count; at = child) {
        child += child + 1 < policy->heap_count &&
                 compare_labels(&heap[child + 1].label, &heap[child].label) < 0;
        if (compare_labels(&heap[child].label, &last.label) >= 0)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return best;
}

static void offer(struct policy *policy, node_t router, struct label offered)
{
    const struct topology *topology = policy->best->topology;
    struct label *held = &policy->labels[router];
    int order = compare_labels(&offered, held);

    if (held->is_fixed || offered.preference == NO_PATH)
        return;
    if (order < 0)
        push(policy, (struct candidate){offered, router});
    if (order == 0)
        order = strcmp(topology_name(topology, offered.next), topology_name(topology, held->next));
    if (order < 0)
        *held = offered;
}

static void aim(void *state, struct best_paths *best, node_t destination)
{
    struct policy *policy = state;
    const struct graph *graph = &best->graph;

    (void)destination;
    for (node_t node = 0; node < graph->node_count; node++) {
        policy->labels[node] = no_path;
        if (best->least[node] == 0)
            offer(policy, node, (struct label){.next = NO_NODE, .origin = node});
    }
    while (policy->heap_count) {
        node_t fixed = pop(policy);
        if (policy->labels[fixed].is_fixed)
            continue;
        policy->labels[fixed].is_fixed = true;
        for (const struct arc *arc = graph_arcs(graph, fixed); arc < graph_arcs(graph, fixed + 1);
             arc++)
            offer(policy, arc->to, extend(policy, arc->to, fixed, arc->link, arc->cost_back));
    }
    for (node_t node = 0; node < graph->node_count; node++)
        best->allowed[node] = policy->labels[node].cost;
}

static bool allows_hop(const void *state, node_t router, const struct arc *arc)
{
    const struct policy *policy = state;
    struct label label = extend(policy, router, arc->to, arc->link, arc->cost);

    return label.preference != NO_PATH && compare_labels(&label, &policy->labels[router]) == 0;
}

const struct path_rules policy_rules = {"policy", begin, end, aim, allows_hop};
