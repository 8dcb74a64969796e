/* Areas (RFC 2328, 3 and 16.2). A border router tells the backbone what lies in its other areas,
 * and tells those all that it reaches within an area or through the backbone. A stub area is told
 * only a default route. */
#include "routerd/routing/ls/link_state.h"

#include "common/base/memory.h"
#include "routerd/routing/origins.h"

static uint32_t area_id(const struct link_state *ls, const struct neighbor *neighbor)
{
    return ls->compute_centrally ? 0 : neighbor->config.area;
}

static struct area *find_id(const struct link_state *ls, uint32_t id)
{
    struct area *area = ls->areas;

    while (area && area->id != id)
        area = area->next;
    return area;
}

struct area *areas_find(const struct link_state *ls, const struct neighbor *neighbor)
{
    return find_id(ls, area_id(ls, neighbor));
}

static void join(struct link_state *ls, uint32_t id)
{
    struct area **place = &ls->areas;

    while (*place && (*place)->id < id)
        place = &(*place)->next;
    if (*place && (*place)->id == id)
        return;
    struct area *area = allocate(1, sizeof *area);
    *area = (struct area){.ls = ls,
                          .next = *place,
                          .id = id,
                          .origination.due = true,
                          .refresh = {.fire = origin_refresh, .owner = area},
                          .aging = {.fire = aging_sweep, .owner = area}};
    *place = area;
}

static void leave(struct area **place)
{
    struct area *area = *place;

    *place = area->next;
    timer_cancel(&area->ls->router->timers, &area->refresh);
    timer_cancel(&area->ls->router->timers, &area->aging);
    lsdb_free(&area->database);
    lsa_draft_free(&area->summaries);
    free(area);
}

static bool has_link_in(const struct area *area, bool must_be_up)
{
    NEIGHBOR_FOREACH (neighbor, area->ls->router)
        if (!neighbor->retired && area_id(area->ls, neighbor) == area->id &&
            (!must_be_up || neighbor_is_up(neighbor)))
            return true;
    return false;
}

void areas_follow_config(struct link_state *ls)
{
    for (struct area **place = &ls->areas; *place;) {
        if (has_link_in(*place, false))
            place = &(*place)->next;
        else
            leave(place);
    }
    NEIGHBOR_FOREACH (neighbor, ls->router)
        if (!neighbor->retired)
            join(ls, area_id(ls, neighbor));
    if (!ls->areas)
        join(ls, 0);
    if (!ls->areas->next)
        ls->areas->summaries.count = 0;
}

void areas_free(struct link_state *ls)
{
    while (ls->areas)
        leave(&ls->areas);
}

/* Gives the destination in `to` the path that `from` has to `through`, extended by `onward`, unless
 * it has a cheaper one. */
static void offer_way(struct spf *to, node_t destination, const struct spf *from, node_t through,
                      cost_t onward)
{
    cost_t cost = cost_add(from->cost[through], onward);
    uint8_t *hops = spf_first_hops(to, destination);

    if (cost > to->cost[destination] || cost == COST_INFINITY)
        return;
    if (cost < to->cost[destination])
        memset(hops, 0, to->hop_bytes);
    to->cost[destination] = cost;
    for (size_t i = 0; i < to->hop_bytes; i++)
        hops[i] |= spf_first_hops(from, through)[i];
}

uint8_t *area_add_summaries(const struct area *area, struct spf *spf, node_t except)
{
    uint8_t *kinds = allocate(spf->node_count, sizeof *kinds);

    for (node_t node = 0; node < spf->node_count; node++)
        kinds[node] = spf->cost[node] < COST_INFINITY ? WITHIN_AREA : NOT_REACHED;
    for (node_t border = 0; border < spf->node_count; border++) {
        const struct lsa *lsa = lsdb_find(&area->database, border);
        if (!lsa || border == except || kinds[border] != WITHIN_AREA)
            continue;
        for (size_t i = 0; i < lsa->summary_count; i++) {
            node_t destination = lsa_summary(lsa, i).to;
            if (kinds[destination] == WITHIN_AREA)
                continue;
            kinds[destination] = area->id == 0 ? BY_BACKBONE_SUMMARY : BY_OTHER_SUMMARY;
            offer_way(spf, destination, spf, border, lsa_summary(lsa, i).cost);
        }
    }
    return kinds;
}

/* Adds the area's routes to the best so far, and returns their kinds. */
static uint8_t *merge_area(const struct area *area, struct spf *best, uint8_t *best_kinds)
{
    struct spf spf;

    routes_search(area, &spf);
    uint8_t *kinds = area_add_summaries(area, &spf, SELF);
    for (node_t destination = SELF + 1; destination < spf.node_count; destination++) {
        int order = rank_routes(kinds[destination], spf.cost[destination], best_kinds[destination],
                                best->cost[destination])
                        .order;
        if (order > 0)
            continue;
        if (order < 0)
            best->cost[destination] = COST_INFINITY;
        best_kinds[destination] = kinds[destination];
        offer_way(best, destination, &spf, destination, 0);
    }
    spf_end(&spf);
    return kinds;
}

static void summarise(struct area *area, const uint8_t *its_kinds, const struct spf *best,
                      node_t default_route)
{
    const struct link_state *ls = area->ls;
    enum route_kind worst = area->id == 0 ? WITHIN_AREA : BY_BACKBONE_SUMMARY;

    area->summaries.count = 0;
    area->origination.due = true;
    if (ls->areas->id != 0)
        return;
    if (settings_area_is_stub(&ls->router->config.settings, area->id)) {
        if (default_route != NO_NODE)
            lsa_draft_add(&area->summaries, default_route, 0);
        return;
    }
    for (node_t destination = SELF + 1; destination < best->node_count; destination++)
        if (ls->route_kinds[destination] <= worst && its_kinds[destination] != WITHIN_AREA &&
            best->cost[destination] < COST_INFINITY &&
            origins_may_tell(ls->router, destination, area->id))
            lsa_draft_add(&area->summaries, destination, best->cost[destination]);
}

/* NO_NODE unless this router is a way out of a stub area. */
static node_t default_route_to_offer(const struct link_state *ls)
{
    struct router *router = ls->router;

    if (ls->areas->id != 0 || !has_link_in(ls->areas, true))
        return NO_NODE;
    for (const struct area *area = ls->areas; area; area = area->next)
        if (settings_area_is_stub(&router->config.settings, area->id))
            return names_add(&router->names, DEFAULT_ROUTE, strlen(DEFAULT_ROUTE));
    return NO_NODE;
}

void areas_compute_routes(struct link_state *ls)
{
    struct router *router = ls->router;
    node_t default_route = default_route_to_offer(ls);
    AUTO_FREE uint8_t **kinds = allocate(router->neighbor_count + 1, sizeof *kinds);
    size_t count = 0;
    struct spf best;

    spf_begin(&best, NULL, router->names.count, router->neighbor_count);
    ls->nodes_computed = best.node_count;
    ls->route_kinds = allocate(best.node_count, sizeof *ls->route_kinds);
    memset(ls->route_kinds, NOT_REACHED, best.node_count);
    for (const struct area *area = ls->areas; area; area = area->next)
        kinds[count++] = merge_area(area, &best, ls->route_kinds);
    /* A border must not follow another's default route, or the two would loop. */
    if (default_route != NO_NODE)
        memset(spf_first_hops(&best, default_route), 0, best.hop_bytes);
    spf_install(&best, router, NULL);
    count = 0;
    for (struct area *area = ls->areas; area; area = area->next) {
        if (ls->areas->next)
            summarise(area, kinds[count], &best, default_route);
        free(kinds[count++]);
    }
    spf_end(&best);
}
