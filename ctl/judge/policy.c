/* The paths on which path vector settles between autonomous systems.
 *
 * A path ranks worse with every hop, so routers can be fixed in the order of their best paths, as
 * in Dijkstra's algorithm: none that is fixed later can offer an earlier one anything better. */
#include "ctl/judge/best_path.h"

#include "common/base/heap.h"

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
    struct heap candidates; /* some are overtaken */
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
    heap_free(&policy->candidates);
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

static bool is_better(const void *a, const void *b)
{
    return compare_labels(&((const struct candidate *)a)->label,
                          &((const struct candidate *)b)->label) < 0;
}

static const struct heap_kind best_first = {sizeof(struct candidate), is_better, NULL};

static void offer(struct policy *policy, node_t router, struct label offered)
{
    const struct topology *topology = policy->best->topology;
    struct label *held = &policy->labels[router];
    int order = compare_labels(&offered, held);

    if (held->is_fixed || offered.preference == NO_PATH)
        return;
    if (order < 0)
        heap_add(&policy->candidates, &best_first, &(struct candidate){offered, router});
    if (order == 0)
        order = strcmp(topology_name(topology, offered.next), topology_name(topology, held->next));
    if (order < 0)
        *held = offered;
}

static void aim(struct best_paths *best)
{
    struct policy *policy = best->state;
    const struct graph *graph = &best->graph;

    for (node_t node = 0; node < graph->node_count; node++) {
        policy->labels[node] = no_path;
        if (best->least[node] == 0)
            offer(policy, node, (struct label){.next = NO_NODE, .origin = node});
    }
    for (struct candidate next; heap_take(&policy->candidates, &best_first, &next);) {
        node_t fixed = next.router;
        if (policy->labels[fixed].is_fixed)
            continue;
        policy->labels[fixed].is_fixed = true;
        ARC_FOREACH (arc, graph, fixed)
            offer(policy, arc->to, extend(policy, arc->to, fixed, arc->link, arc->cost_back));
    }
    for (node_t node = 0; node < graph->node_count; node++)
        best->allowed[node] = policy->labels[node].cost;
}

static bool allows_hop(const struct best_paths *best, node_t router, const struct arc *arc)
{
    const struct policy *policy = best->state;
    struct label label = extend(policy, router, arc->to, arc->link, arc->cost);

    return label.preference != NO_PATH && compare_labels(&label, &policy->labels[router]) == 0;
}

const struct path_rules policy_rules = {"policy", begin, end, aim, allows_hop};
