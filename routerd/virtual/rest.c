#include "routerd/virtual/rest.h"

#include "routerd/control/status.h"
#include "routerd/link/neighbor_table.h"

static bool is_running(const struct node *node)
{
    return node && node->router && node->frozen_until <= node->world->now;
}

static bool link_is_at_rest(struct node *node, const struct neighbor *neighbor, struct node **peer)
{
    if (neighbor->retired)
        return true;
    *peer = world_node_at(node->world, &neighbor->config.address);
    const struct neighbor *back =
        is_running(*peer) ? neighbor_table_find_address((*peer)->router, &node->address) : NULL;
    struct link_end_state near = link_end_state(neighbor);
    if (!back)
        return !link_unrest(&near, NULL);
    struct link_end_state far = link_end_state(back);
    return !link_unrest(&near, &far) && !link_unrest(&far, &near);
}

/* Looks at its links from the witness's on, and makes what it finds the witness. */
static bool node_is_at_rest(struct node *node, struct witness *witness)
{
    if (!is_running(node))
        return true;
    size_t count = node->router->neighbor_count;
    size_t first = witness->node == node ? witness->port : 0;
    *witness = (struct witness){.node = node};
    for (size_t i = 0; i < count; i++) {
        witness->port = (first + i) % count;
        if (!link_is_at_rest(node, node->router->neighbors[witness->port], &witness->peer))
            return false;
    }
    witness->peer = NULL;
    return !router_busy_reason(node->router);
}

bool world_is_at_rest(struct world *world, struct witness *witness)
{
    struct node *latest = world->latest;

    if (witness->node && latest != witness->node && latest != witness->peer)
        return false;
    /* A turn can disturb only the router that takes it, and its links. */
    if (witness->found_rest && node_is_at_rest(latest, &(struct witness){0}))
        return true;
    /* News most likely goes on from where it has just arrived. */
    if ((witness->node && !node_is_at_rest(witness->node, witness)) ||
        !node_is_at_rest(latest, witness))
        return false;
    for (int i = 1, first = latest ? latest->index : 0; i <= world->node_count; i++)
        if (!node_is_at_rest(&world->nodes[(first + i) % world->node_count], witness))
            return false;
    *witness = (struct witness){.found_rest = true};
    return true;
}
