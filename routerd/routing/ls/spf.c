#include "routerd/routing/ls/spf.h"

#include "common/base/memory.h"

void spf_begin(struct spf *spf, const struct lsdb *database, size_t node_count, size_t port_count)
{
    *spf = (struct spf){.database = database,
                        .node_count = node_count,
                        .cost = reallocate(NULL, node_count, sizeof *spf->cost),
                        .words = (port_count + 63) / 64};
    spf->first_hops = allocate(node_count * spf->words, sizeof *spf->first_hops);
    for (size_t node = 0; node < node_count; node++)
        spf->cost[node] = COST_INFINITY;
}

void spf_end(struct spf *spf)
{
    free(spf->cost);
    free(spf->first_hops);
    heap_free(&spf->candidates);
}

struct candidate {
    cost_t cost;
    node_t node;
};

static bool is_nearer(const void *a, const void *b)
{
    return ((const struct candidate *)a)->cost < ((const struct candidate *)b)->cost;
}

static const struct heap_kind by_cost = {sizeof(struct candidate), is_nearer, NULL};

bool spf_reports_link(const struct lsa *lsa, node_t to)
{
    for (size_t i = 0; lsa && i < lsa->link_count && !lsa_link_is_stub(lsa_link(lsa, i)); i++)
        if (lsa_link(lsa, i).to == to)
            return true;
    return false;
}

/* True if the link is on a shortest path to its far end, as far as is known. */
static inline bool relax(struct spf *spf, node_t from, struct lsa_link link)
{
    cost_t cost = cost_add(spf->cost[from], link.cost);

    if (cost > spf->cost[link.to])
        return false;
    const struct lsa *far = lsdb_find(spf->database, link.to);
    if (lsa_link_is_stub(link) ? far != NULL : !spf_reports_link(far, from))
        return false;
    if (cost < spf->cost[link.to]) {
        spf->cost[link.to] = cost;
        for (size_t word = 0; word < spf->words; word++)
            spf->first_hops[link.to * spf->words + word] = 0;
        if (far)
            heap_add(&spf->candidates, &by_cost, &(struct candidate){cost, link.to});
    }
    return true;
}

void spf_start_at(struct spf *spf, node_t root)
{
    spf->cost[root] = 0;
    heap_add(&spf->candidates, &by_cost, &(struct candidate){0, root});
}

void spf_start_along(struct spf *spf, node_t root, struct lsa_link link, size_t port)
{
    spf->cost[root] = 0;
    if (relax(spf, root, link))
        spf->first_hops[link.to * spf->words + port / 64] |= (uint64_t)1 << port % 64;
}

void spf_run(struct spf *spf)
{
    for (struct candidate nearest; heap_take(&spf->candidates, &by_cost, &nearest);) {
        const struct lsa *lsa = lsdb_find(spf->database, nearest.node);
        if (!lsa || nearest.cost > spf->cost[nearest.node])
            continue;
        for (size_t i = 0; i < lsa->link_count; i++) {
            struct lsa_link link = lsa_link(lsa, i);
            if (!relax(spf, nearest.node, link))
                continue;
            for (size_t word = 0; word < spf->words; word++)
                spf->first_hops[link.to * spf->words + word] |=
                    spf->first_hops[nearest.node * spf->words + word];
        }
    }
}
