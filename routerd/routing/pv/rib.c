#include "routerd/routing/pv/path_vector.h"

#include "common/base/memory.h"

enum { OFFER_BYTES_MAX = 32 << 20 };

static struct path **place_of_offer(struct path_vector *pv, port_t port, node_t destination)
{
    size_t ports = pv->router->neighbor_count;

    if (destination >= pv->offers_capacity)
        RESERVE_EXACTLY(pv->offers, pv->offers_capacity, pv->router->names.capacity);
    struct offers *offers = pv->offers[destination];
    size_t count = offers ? offers->count : 0;
    if (port >= count) {
        offers = pv->offers[destination] =
            reallocate(offers, 1, sizeof *offers + ports * sizeof *offers->by_port);
        for (offers->count = count; offers->count < ports; offers->count++)
            offers->by_port[offers->count] = NULL;
    }
    return &offers->by_port[port];
}

void pv_store_offer(struct path_vector *pv, struct neighbor *from, node_t destination,
                    struct path *path)
{
    struct peering *peering = from->routing;
    struct path *old = pv_offer(pv, from, destination);

    node_set_remove(&peering->looped, destination);
    if (peering->bytes - path_size(old) + path_size(path) > OFFER_BYTES_MAX) {
        report_complaint(pv->router, "dropped a path from %s, whose paths fill %d MB",
                         from->config.name, OFFER_BYTES_MAX >> 20);
        path_release(path);
        path = NULL;
    }
    if (paths_equal(path, old)) {
        path_release(path);
        return;
    }
    peering->bytes += path_size(path) - path_size(old);
    *place_of_offer(pv, from->port, destination) = path;
    path_release(old);
    node_set_add(&pv->to_decide, destination);
}

void pv_select(struct path_vector *pv, node_t destination, struct selection best)
{
    if (destination >= pv->capacity)
        RESERVE_EXACTLY(pv->selected, pv->capacity, pv->router->names.capacity);
    struct selection *old = &pv->selected[destination];
    if (best.path == old->path && best.cost == old->cost && best.source == old->source)
        return;
    if (best.path)
        best.path->references++;
    path_release(old->path);
    *old = best;
    if (pv->router->rank || node_set_has(&pv->gone, destination))
        node_set_add(&pv->reselected, destination);
    pv_tell_all(pv, destination);
}

void pv_tell_all(const struct path_vector *pv, node_t destination)
{
    NEIGHBOR_FOREACH (neighbor, pv->router)
        if (neighbor->routing)
            node_set_add(&((struct peering *)neighbor->routing)->to_send, destination);
}

node_t pv_stem_of(const struct path_vector *pv, node_t destination)
{
    const struct path *path = pv_selection(pv, destination).path;
    const struct path *walk = path;

    if (!path || path->router_count < 2 || names_is_prefix(&pv->router->names, destination))
        return NO_NODE;
    node_t stem = path_walk_back(&walk, path->router_count - 2u);
    const struct path *its_path = pv_selection(pv, stem).path;
    return its_path && its_path->router_count + 1 == path->router_count &&
                   !names_is_prefix(&pv->router->names, stem) && path_begins_with(path, its_path)
               ? stem
               : NO_NODE;
}

static void mark_path(const struct path *path, node_t destination, struct node_set *used)
{
    if (path)
        node_set_add(used, destination);
    path_mark_routers(path, used);
}

void pv_mark_names(void *state, struct node_set *used)
{
    const struct path_vector *pv = state;

    for (node_t destination = 0; destination < pv->capacity; destination++)
        mark_path(pv->selected[destination].path, destination, used);
    NEIGHBOR_FOREACH (neighbor, pv->router) {
        const struct peering *peering = neighbor->routing;
        if (!peering)
            continue;
        for (node_t destination = 0; destination < pv->offers_capacity; destination++)
            mark_path(pv_offer(pv, neighbor, destination), destination, used);
        node_set_add_all(used, &peering->told);
        node_set_add_all(used, &peering->looped);
    }
}

/* Every neighbour is down by now, so no offer is left. */
void pv_free_rib(struct path_vector *pv)
{
    for (size_t destination = 0; destination < pv->capacity; destination++)
        path_release(pv->selected[destination].path);
    for (size_t destination = 0; destination < pv->offers_capacity; destination++)
        free(pv->offers[destination]);
    free(pv->offers);
    free(pv->selected);
    node_set_free(&pv->to_decide);
    node_set_free(&pv->reselected);
    node_set_free(&pv->suspects);
    node_set_free(&pv->gone);
}
