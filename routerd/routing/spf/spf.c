#include "routerd/routing/spf/spf.h"

struct candidate {
    cost_t cost;
    node_t node;
};

static bool is_nearer(const void *a, const void *b)
{
    return ((const struct candidate *)a)->cost < ((const struct candidate *)b)->cost;
}

static const struct heap_kind by_cost = {sizeof(struct candidate), is_nearer, NULL};

void spf_begin(struct spf *spf, const struct lsdb *database, size_t node_count, size_t port_count)
{
    *spf = (struct spf){.database = database,
                        .node_count = node_count,
                        .cost = reallocate(NULL, node_count, sizeof *spf->cost),
                        .hop_bytes = (port_count + 7) / 8};
    spf->first_hops = allocate(node_count, spf->hop_bytes);
    for (size_t node = 0; node < node_count; node++)
        spf->cost[node] = COST_INFINITY;
}

void spf_end(struct spf *spf)
{
    free(spf->cost);
    free(spf->first_hops);
    heap_free(&spf->candidates);
    *spf = (struct spf){0};
}

static inline void queue(struct spf *spf, node_t node)
{
    heap_add(&spf->candidates, &by_cost, &(struct candidate){spf->cost[node], node});
    if (spf->changed)
        node_set_add(spf->changed, node);
}

/* True if the link is on a shortest path to its far end, as far as is known. */
static inline bool reach(struct spf *spf, node_t from, struct lsa_link link)
{
    cost_t cost = cost_add(spf->cost[from], link.cost);

    if (cost > spf->cost[link.to] || (cost == spf->cost[link.to] && !spf->hop_bytes))
        return false;
    const struct lsa *far = lsdb_find(spf->database, link.to);
    if (lsa_link_is_stub(link) ? far != NULL : !lsa_reports_link(far, from))
        return false;
    if (cost < spf->cost[link.to]) {
        spf->cost[link.to] = cost;
        for (size_t i = 0; i < spf->hop_bytes; i++)
            spf_first_hops(spf, link.to)[i] = 0;
        queue(spf, link.to);
    }
    return true;
}

static inline void add_first_hops(struct spf *spf, node_t node, size_t byte, uint8_t ports)
{
    uint8_t *known = spf_first_hops(spf, node) + byte;

    /* Only a repair meets a node that was settled already, and so has to queue it again. */
    if (spf->changed && ports & ~*known && !node_set_has(spf->changed, node))
        queue(spf, node);
    *known |= ports;
}

void spf_relax(struct spf *spf, node_t from, struct lsa_link link)
{
    if (reach(spf, from, link))
        for (size_t i = 0; i < spf->hop_bytes; i++)
            add_first_hops(spf, link.to, i, spf_first_hops(spf, from)[i]);
}

__attribute__((flatten)) void spf_relax_all(struct spf *spf, node_t from)
{
    const struct lsa *lsa = lsdb_find(spf->database, from);

    for (size_t i = 0; lsa && i < lsa->link_count; i++)
        spf_relax(spf, from, lsa_link(lsa, i));
}

void spf_start_at(struct spf *spf, node_t root)
{
    spf->cost[root] = 0;
    queue(spf, root);
}

void spf_start_along(struct spf *spf, node_t root, struct lsa_link link, size_t port)
{
    spf->cost[root] = 0;
    if (reach(spf, root, link))
        add_first_hops(spf, link.to, port / 8, (uint8_t)(1 << port % 8));
}

void spf_run(struct spf *spf)
{
    for (struct candidate nearest; heap_take(&spf->candidates, &by_cost, &nearest);)
        if (nearest.cost == spf->cost[nearest.node])
            spf_relax_all(spf, nearest.node);
    heap_free(&spf->candidates);
}

static void install(const struct spf *spf, struct router *router, node_t destination, port_t *via)
{
    size_t count = 0;

    for (size_t i = 0; i < spf->hop_bytes; i++)
        for (unsigned ports = spf_first_hops(spf, destination)[i]; ports; ports &= ports - 1)
            via[count++] = (port_t)(8 * i + (size_t)__builtin_ctz(ports));
    fib_set(router, destination, spf->cost[destination], via, count);
}

void spf_install(const struct spf *spf, struct router *router, struct node_set *destinations)
{
    AUTO_FREE port_t *via = allocate(router->neighbor_count, sizeof *via);

    for (node_t node = SELF + 1; !destinations && node < spf->node_count; node++)
        install(spf, router, node, via);
    while (destinations && destinations->count)
        install(spf, router, node_set_take(destinations), via);
}
