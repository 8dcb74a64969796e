#include "ctl/topology/topology.h"

#include "common/base/memory.h"

const char *const extra_keys[] = {"ip",   "blocks",          "link_ips",     "roas", "leak",
                                  "lies", "replaced_routes", "given_routes", NULL};

void topology_node_free(struct topology_node *node)
{
    free(node->address);
    free(node->host);
    json_decref(node->prefixes);
    json_decref(node->routes);
    json_decref(node->extras);
}

void topology_set_extra(struct topology_node *node, const char *key, json_t *value)
{
    if (!node->extras && value)
        node->extras = json_object();
    if (value)
        json_object_set_new(node->extras, key, value);
    else
        json_object_del(node->extras, key);
}

void topology_free(struct topology *topology)
{
    for (size_t i = 0; i < topology->names.count; i++)
        topology_node_free(&topology->nodes[i]);
    json_decref(topology->settings);
    names_free(&topology->names);
    free(topology->nodes);
    free(topology->links);
    *topology = (struct topology){0};
}

node_t topology_add_node(struct topology *topology, const char *name)
{
    node_t node = names_add_text(&topology->names, name);

    RESERVE(topology->nodes, topology->node_capacity, topology->names.count);
    return node;
}

void topology_remove_node(struct topology *topology, node_t node)
{
    struct names others = {0};
    size_t kept = 0;

    for (node_t other = 0; other < topology->names.count; other++)
        if (other != node)
            names_add_text(&others, topology_name(topology, other));
    names_free(&topology->names);
    topology->names = others;
    topology_node_free(&topology->nodes[node]);
    memmove(&topology->nodes[node], &topology->nodes[node + 1],
            (others.count - node) * sizeof *topology->nodes);
    topology->nodes[others.count] = (struct topology_node){0};
    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link link = topology->links[i];
        if (link.source == node || link.target == node)
            continue;
        link.source -= link.source > node;
        link.target -= link.target > node;
        topology->links[kept++] = link;
    }
    topology->link_count = kept;
}

struct topology_link *topology_add_link(struct topology *topology, node_t source, node_t target)
{
    RESERVE(topology->links, topology->link_capacity, topology->link_count + 1);
    struct topology_link *link = &topology->links[topology->link_count++];
    *link = (struct topology_link){
        .source = source, .target = target, .forward.cost = COST_UNIT, .reverse.cost = COST_UNIT};
    return link;
}
