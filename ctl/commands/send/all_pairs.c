#include "ctl/commands/send/all_pairs.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "ctl/judge/reachability.h"

/* Lists the nodes that are connected to `root`, each followed by all that lie behind it. Packets
 * between two runs of this list share their way, and wake few routers. */
static size_t list_by_nearness(const struct lab_model *model, node_t root, node_t *nodes)
{
    size_t count = model->topology.names.count;
    AUTO_FREE node_t *parents = reach_from(model, root);
    AUTO_FREE node_t *first_child = allocate(count, sizeof *first_child);
    AUTO_FREE node_t *sibling = allocate(count, sizeof *sibling);
    size_t listed = 0;

    for (node_t node = 0; node < count; node++)
        first_child[node] = sibling[node] = NO_NODE;
    for (node_t node = (node_t)count; node-- > 0;) {
        if (node == root || parents[node] == NO_NODE)
            continue;
        sibling[node] = first_child[parents[node]];
        first_child[parents[node]] = node;
    }
    for (node_t node = root; node != NO_NODE;) {
        nodes[listed++] = node;
        node_t next = first_child[node];
        for (; next == NO_NODE && node != root; node = parents[node])
            next = sibling[node];
        node = next;
    }
    return listed;
}

static void ask_in_groups(struct lab *lab, const struct all_pairs *pairs, const node_t *sources,
                          size_t count)
{
    struct inquiry inquiry = pairs->inquiry;
    size_t group = pairs->at_once ? pairs->at_once : count;
    AUTO(buffer) text = {0};

    buffer_add_json(&text, pairs->request);
    inquiry.request = buffer_text(&text);
    for (size_t first = 0; first < count; first += group) {
        inquiry.routers = sources + first;
        inquiry.count = count - first < group ? count - first : group;
        lab_ask_many(lab, &inquiry);
    }
}

static void ask_part(struct lab *lab, const struct all_pairs *pairs, const struct lab_model *model,
                     node_t root, bool *is_asked)
{
    AUTO_FREE node_t *nodes = allocate(model->topology.names.count, sizeof *nodes);
    size_t count = list_by_nearness(model, root, nodes);
    json_t *names = json_array();
    size_t sources = 0;

    for (size_t i = 0; i < count; i++) {
        node_t node = nodes[i];
        if (node >= model->member_count)
            continue;
        if (model->running[node] || pairs->to_externals)
            json_array_append_new(names, json_string(lab_router_name(lab, node)));
        if (model->running[node])
            nodes[sources++] = node;
        is_asked[node] = true;
    }
    json_object_set_new(pairs->request, "to", names);
    if (json_array_size(names) > 1)
        ask_in_groups(lab, pairs, nodes, sources);
}

static void note_externals(const struct lab_model *model, bool are_destinations)
{
    AUTO(buffer) names = {0};

    for (node_t node = 0; node < model->topology.names.count; node++)
        if (model->topology.nodes[node].external && !model->running[node])
            buffer_printf(&names, "%s%s", names.length ? ", " : "",
                          topology_name(&model->topology, node));
    if (names.length)
        note("nothing is sent from%s external %s", are_destinations ? "" : " or to", names.data);
}

bool all_pairs_ask(struct lab *lab, const struct all_pairs *pairs, struct error *error)
{
    AUTO(lab_model) model = {0};

    if (!lab_model_read(lab, &model, error))
        return false;
    AUTO_FREE bool *is_asked = allocate(model.member_count, sizeof *is_asked);
    for (node_t router = 0; router < model.member_count; router++)
        if (!is_asked[router] && model.running[router])
            ask_part(lab, pairs, &model, router, is_asked);
    note_externals(&model, pairs->to_externals);
    return true;
}
