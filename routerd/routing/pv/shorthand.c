/* Written out, the paths of a large lab make a table grow with the square of its diameter. But the
 * path to a router is mostly the path to the one before it, and one more hop. So in place of its
 * list of routers an entry may name that one, its stem: [DESTINATION, COST, STEM, ...]. The
 * receiver then shares the stem's routers as well, and an entry takes constant time and space.
 *
 * Small labs are there to be read, so their paths stay whole. */
#include "routerd/routing/pv/path_vector.h"

/* Only the built-in routers of a large lab have a rank. */
bool shorthand_is_read_by(const struct neighbor *neighbor)
{
    return neighbor->peer_rank && neighbor_is_local(neighbor);
}

bool shorthand_omits(const struct neighbor *to, const struct selection *selection)
{
    return selection->port == to->port && ((const struct peering *)to->routing)->reads_shorthand;
}

node_t shorthand_stem(const struct path_vector *pv, const struct neighbor *to, node_t destination,
                      const struct path *path)
{
    const struct peering *peering = to->routing;
    const struct path *walk = path;

    if (!peering->reads_shorthand || path->router_count < 2 || pv->router->config.lies ||
        names_is_prefix(&pv->router->names, destination))
        return NO_NODE;
    node_t stem = path_walk_back(&walk, path->router_count - 2u);
    const struct path *its_path = pv_export(pv, to, stem).path;
    return stem != to->node && its_path && its_path->router_count + 1 == path->router_count &&
                   !names_is_prefix(&pv->router->names, stem) && path_begins_with(path, its_path)
               ? stem
               : NO_NODE;
}
