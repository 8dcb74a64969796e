/* All-pairs least costs over the reports, by Dijkstra from each router or by Floyd-Warshall. */
#include "routerd/routing/central/central.h"

#include "common/base/memory.h"

static bool is_usable(const struct all_pairs *pairs, node_t from, struct lsa_link link)
{
    return !lsa_link_is_stub(link) && pairs->index[link.to] != NO_NODE &&
           lsa_reports_link(lsdb_find(pairs->database, link.to), from);
}

static void search_from(const struct lsdb *database, size_t node_count, node_t root,
                        struct spf *spf)
{
    spf_begin(spf, database, node_count, 0);
    spf_start_at(spf, root);
    spf_run(spf);
}

static void run_dijkstra(struct all_pairs *pairs, size_t node_count)
{
    for (size_t from = 0; from < pairs->count; from++) {
        struct spf spf;
        search_from(pairs->database, node_count, pairs->nodes[from], &spf);
        for (size_t to = 0; to < pairs->count; to++)
            pairs->costs[from * pairs->count + to] = spf.cost[pairs->nodes[to]];
        spf_end(&spf);
    }
}

static void fill_with_links(struct all_pairs *pairs)
{
    for (size_t from = 0; from < pairs->count; from++) {
        const struct lsa *lsa = lsdb_find(pairs->database, pairs->nodes[from]);
        cost_t *row = pairs->costs + from * pairs->count;
        for (size_t to = 0; to < pairs->count; to++)
            row[to] = to == from ? 0 : COST_INFINITY;
        for (size_t i = 0; lsa && i < lsa->link_count; i++) {
            struct lsa_link link = lsa_link(lsa, i);
            if (is_usable(pairs, lsa->origin, link) && link.cost < row[pairs->index[link.to]])
                row[pairs->index[link.to]] = link.cost;
        }
    }
}

static void run_floyd_warshall(struct all_pairs *pairs)
{
    size_t count = pairs->count;

    fill_with_links(pairs);
    for (size_t through = 0; through < count; through++) {
        const cost_t *onward = pairs->costs + through * count;
        for (size_t from = 0; from < count; from++) {
            cost_t *row = pairs->costs + from * count;
            cost_t first_leg = row[through];
            for (size_t to = 0; first_leg < COST_INFINITY && to < count; to++)
                if (first_leg + onward[to] < row[to])
                    row[to] = first_leg + onward[to];
        }
    }
}

static int compare_endings(const void *a, const void *b)
{
    const struct ending *left = a, *right = b;

    return (left->destination > right->destination) - (left->destination < right->destination);
}

static void list_endings(struct all_pairs *pairs)
{
    size_t count = 0;
    size_t capacity = 0;

    for (size_t index = 0; index < pairs->count; index++) {
        node_t router = pairs->nodes[index];
        const struct lsa *lsa = lsdb_find(pairs->database, router);
        RESERVE(pairs->endings, capacity, count + 2 + (lsa ? lsa->link_count : 0));
        pairs->endings[count++] = (struct ending){router, router};
        for (size_t i = 0; lsa && i < lsa->link_count; i++)
            if (lsa_link_is_stub(lsa_link(lsa, i)))
                pairs->endings[count++] = (struct ending){lsa_link(lsa, i).to, router};
    }
    qsort(pairs->endings, count, sizeof *pairs->endings, compare_endings);
    pairs->endings[count].destination = NO_NODE;
}

bool all_pairs_compute(struct all_pairs *pairs, const struct lsdb *database, size_t node_count,
                       enum algorithm algorithm)
{
    struct spf reach;

    *pairs = (struct all_pairs){.database = database,
                                .nodes = allocate(node_count, sizeof *pairs->nodes),
                                .index = allocate(node_count, sizeof *pairs->index)};
    search_from(database, node_count, SELF, &reach);
    for (node_t node = 0; node < node_count; node++) {
        bool is_in =
            node == SELF || (reach.cost[node] < COST_INFINITY && lsdb_find(database, node));
        pairs->index[node] = is_in ? (uint32_t)pairs->count : NO_NODE;
        if (is_in)
            pairs->nodes[pairs->count++] = node;
    }
    spf_end(&reach);
    if (pairs->count > CENTRAL_ROUTERS_MAX) {
        all_pairs_free(pairs);
        return false;
    }
    pairs->costs = allocate(pairs->count * pairs->count, sizeof *pairs->costs);
    if (algorithm == ALGORITHM_FLOYD_WARSHALL)
        run_floyd_warshall(pairs);
    else
        run_dijkstra(pairs, node_count);
    list_endings(pairs);
    return true;
}

void all_pairs_free(struct all_pairs *pairs)
{
    free(pairs->nodes);
    free(pairs->index);
    free(pairs->costs);
    free(pairs->endings);
}

const struct ending *ending_after(const struct ending *first)
{
    const struct ending *next = first;

    while (next->destination == first->destination)
        next++;
    return next;
}

cost_t all_pairs_cost_to(const struct all_pairs *pairs, node_t from, const struct ending *first)
{
    cost_t least = COST_INFINITY;

    for (const struct ending *end = first; end->destination == first->destination; end++)
        if (all_pairs_cost(pairs, from, end->router) < least)
            least = all_pairs_cost(pairs, from, end->router);
    return least;
}

bool all_pairs_begins_path(const struct all_pairs *pairs, node_t from, struct lsa_link link,
                           const struct ending *first)
{
    return pairs->index[link.to] != NO_NODE &&
           link.cost + all_pairs_cost_to(pairs, link.to, first) ==
               all_pairs_cost_to(pairs, from, first) &&
           is_usable(pairs, from, link);
}
