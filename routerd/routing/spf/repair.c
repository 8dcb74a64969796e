#include "routerd/routing/spf/repair.h"

static bool touch_links(const struct lsdb *database, const struct lsa *lsa, size_t first,
                        size_t end, struct node_set *touched)
{
    bool any = false;

    for (size_t i = first; i < end; i++) {
        struct lsa_link link = lsa_link(lsa, i);
        if (!lsa_link_is_stub(link) && link.to != SELF &&
            !lsa_reports_link(lsdb_find(database, link.to), lsa->origin))
            continue;
        node_set_add(touched, lsa->origin);
        node_set_add(touched, link.to);
        any = true;
    }
    return any;
}

/* A router lists its links in the same order each time, so what differs lies in the middle. */
bool repair_note_change(const struct lsdb *database, const struct lsa *old, const struct lsa *new,
                        struct node_set *touched)
{
    size_t old_end = old ? old->link_count : 0;
    size_t new_end = new->link_count;
    size_t first = 0;

    while (first < old_end && first < new_end && old->words[first] == new->words[first])
        first++;
    while (first < old_end && first < new_end && old->words[old_end - 1] == new->words[new_end - 1])
        old_end--, new_end--;
    bool has_lost = touch_links(database, old, first, old_end, touched);
    return touch_links(database, new, first, new_end, touched) || has_lost;
}

/* Whether each of the node's first hops still comes to it from a neighbour, at the same cost. */
static bool is_upheld(const struct spf *spf, node_t node, const struct lsa *lsa, uint8_t *missing)
{
    memcpy(missing, spf_first_hops(spf, node), spf->hop_bytes);
    for (size_t i = 0; lsa && i < lsa->link_count; i++) {
        node_t before = lsa_link(lsa, i).to;
        uint8_t any_missing = 0;
        if (spf->cost[before] >= spf->cost[node] ||
            lsa_cost_to(lsdb_find(spf->database, before), node) !=
                spf->cost[node] - spf->cost[before])
            continue;
        for (size_t byte = 0; byte < spf->hop_bytes; byte++)
            any_missing |= missing[byte] &= (uint8_t)~spf_first_hops(spf, before)[byte];
        if (!any_missing)
            return true;
    }
    return false;
}

static void cut_off(struct spf *spf, struct node_set *doubted)
{
    AUTO_FREE uint8_t *scratch = allocate(1, spf->hop_bytes);

    for (node_t node; (node = node_set_take(doubted)) != NO_NODE;) {
        const struct lsa *lsa = lsdb_find(spf->database, node);
        cost_t cost = spf->cost[node];
        /* The root and its own prefixes cost nothing. */
        if (cost == 0 || cost == COST_INFINITY || is_upheld(spf, node, lsa, scratch))
            continue;
        for (size_t i = 0; lsa && i < lsa->link_count; i++)
            if (cost + lsa_link(lsa, i).cost == spf->cost[lsa_link(lsa, i).to])
                node_set_add(doubted, lsa_link(lsa, i).to);
        spf->cost[node] = COST_INFINITY;
        memset(spf_first_hops(spf, node), 0, spf->hop_bytes);
        node_set_add(spf->changed, node);
    }
}

/* Whether the search will not come by this node of itself. */
static bool stands_firm(const struct spf *spf, node_t node)
{
    return node != SELF && spf->cost[node] < COST_INFINITY && !node_set_has(spf->changed, node);
}

static void relax_links_into(struct spf *spf, const struct lsa *lsa)
{
    for (size_t i = 0; i < lsa->link_count; i++) {
        node_t before = lsa_link(lsa, i).to;
        cost_t cost = stands_firm(spf, before)
                          ? lsa_cost_to(lsdb_find(spf->database, before), lsa->origin)
                          : COST_INFINITY;
        if (cost < COST_INFINITY)
            spf_relax(spf, before, (struct lsa_link){lsa->origin, cost});
    }
}

static void grow(struct spf *spf, size_t node_count)
{
    spf->cost = reallocate(spf->cost, node_count, sizeof *spf->cost);
    spf->first_hops = reallocate(spf->first_hops, node_count, spf->hop_bytes);
    for (; spf->node_count < node_count; spf->node_count++) {
        spf->cost[spf->node_count] = COST_INFINITY;
        memset(spf_first_hops(spf, (node_t)spf->node_count), 0, spf->hop_bytes);
    }
}

void repair_begin(struct spf *spf, size_t node_count, struct node_set *touched,
                  struct node_set *changed)
{
    struct node_set doubted = {0};
    bool has_leaf = false;

    if (node_count > spf->node_count)
        grow(spf, node_count);
    spf->changed = changed;
    node_set_add_all(&doubted, touched);
    cut_off(spf, &doubted);
    node_set_free(&doubted);
    node_set_add_all(touched, changed);
    for (node_t node; (node = node_set_take(touched)) != NO_NODE;) {
        const struct lsa *lsa = lsdb_find(spf->database, node);
        if (lsa)
            relax_links_into(spf, lsa);
        has_leaf |= !lsa && node != SELF;
    }
    /* A prefix has no LSA that would say who announces it. */
    if (has_leaf)
        node_set_add_all(touched, &spf->database->announcers);
    for (node_t node; (node = node_set_take(touched)) != NO_NODE;)
        if (stands_firm(spf, node))
            spf_relax_all(spf, node);
}

static bool lies_behind(const struct spf *tree, node_t node, size_t port)
{
    return spf_first_hops(tree, node)[port / 8] >> port % 8 & 1;
}

/* The neighbour's costs are known where our paths lead through it. Elsewhere it can at least go
 * back through us, so only what it reaches at less than that has to be searched. */
void repair_start_next_door(struct spf *spf, const struct spf *tree, struct lsa_link link,
                            size_t port)
{
    cost_t way_back = lsa_cost_to(lsdb_find(spf->database, link.to), SELF);

    for (node_t node = 0; node < tree->node_count; node++)
        spf->cost[node] = lies_behind(tree, node, port) ? tree->cost[node] - link.cost
                                                        : cost_add(way_back, tree->cost[node]);
    spf->cost[SELF] = way_back;
    spf_start_at(spf, link.to);
    for (node_t node = 0; node < tree->node_count; node++)
        if (lies_behind(tree, node, port))
            spf_relax_all(spf, node);
}
