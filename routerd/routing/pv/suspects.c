/* When a router dies, path vector tries ever longer paths to it, each of them outdated. In a large
 * lab that exploration dwarfs all other work. But within an AS, once routing has settled, a path
 * to a router begins with our own path to the router before it. A path that does not is about to
 * be replaced or withdrawn, so the neighbours are told that there is none.
 *
 * A lie can make such a path the final one, so it is held back only for a while. It is then sent
 * whole, and the next router need not wait again.
 *
 * A prefix that is withdrawn would be explored likewise. So its withdrawal says that the origin has
 * given it up, which dooms all other paths to that origin. */
#include "routerd/routing/pv/path_vector.h"

static bool should_have_stem(const struct path_vector *pv, node_t destination)
{
    struct selection selection = pv_selection(pv, destination);

    /* A neighbour's path over one link has no stem to name. */
    return selection.path && (selection.path->stem || selection.path->router_count == 2) &&
           !selection.foreign_ases && !names_is_prefix(&pv->router->names, destination);
}

static node_t origin_of(const struct path *path)
{
    return path_walk_back(&path, path->router_count - 1u);
}

void suspects_doom(struct path_vector *pv, node_t prefix, const struct path *path, bool is_gone)
{
    if (!path || (is_gone ? path->is_doomed : !node_set_has(&pv->gone, prefix)))
        return;
    (is_gone ? node_set_add : node_set_remove)(&pv->gone, prefix);
    node_set_add(&pv->to_decide, prefix);
    node_set_add(&pv->reselected, prefix);
    NEIGHBOR_FOREACH (neighbor, pv->router) {
        struct path *other = pv_offer(pv, neighbor, prefix);
        if (other && origin_of(other) == origin_of(path))
            other->is_doomed = is_gone;
    }
}

/* A path is suspect with its stem, so that is reviewed first. */
static void review(struct path_vector *pv, node_t destination)
{
    node_t stem = pv_stem_of(pv, destination);

    node_set_remove(&pv->reselected, destination);
    if (node_set_has(&pv->reselected, stem))
        review(pv, stem);
    const struct path *path = pv_selection(pv, destination).path;
    if (path && !path->is_doomed)
        node_set_remove(&pv->gone, destination);
    if ((path && path->is_doomed) || (pv->router->rank && should_have_stem(pv, destination) &&
                                      (stem == NO_NODE || node_set_has(&pv->suspects, stem)))) {
        node_set_add(&pv->suspects, destination);
    } else if (node_set_has(&pv->suspects, destination)) {
        node_set_remove(&pv->suspects, destination);
        pv_tell_all(pv, destination);
    }
}

/* The routers of a large lab wait long for their turn on a core. */
static usec_t patience(const struct router *router)
{
    return (100 + (usec_t)router->host.launch_size) * MILLISECOND;
}

void suspects_review(struct path_vector *pv)
{
    struct router *router = pv->router;

    node_set_add_all(&pv->reselected, &pv->suspects);
    while (pv->reselected.count)
        review(pv, node_set_any(&pv->reselected));
    if (pv->suspects.count)
        timer_set_by(&router->timers, &pv->patience, router->now + patience(router));
    else
        timer_cancel(&router->timers, &pv->patience);
}

void suspects_release(void *state)
{
    struct path_vector *pv = state;

    while (pv->suspects.count)
        pv_tell_all(pv, node_set_take(&pv->suspects));
}
