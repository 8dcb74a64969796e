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

node_t shorthand_stem(const struct path_vector *pv, const struct neighbor *to, node_t destination)
{
    const struct peering *peering = to->routing;

    if (!peering->reads_shorthand || pv->router->config.lies)
        return NO_NODE;
    node_t stem = pv_stem_of(pv, destination);
    return stem != to->node && pv_export(pv, to, stem).path ? stem : NO_NODE;
}
