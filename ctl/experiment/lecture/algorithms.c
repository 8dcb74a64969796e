#include "ctl/experiment/lecture/algorithms.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/node_set.h"

struct estimate {
    cost_t cost;
    node_t next_hop; /* on the path by `previous` */
    bool is_settled;
    json_t *cell; /* NULL while it is not reached. Steps share it, so it never changes */
};

static const char *name_of(const struct search *search, node_t node)
{
    return names_text(&search->map->names, node);
}

/* Only the source is reached, and it is settled. */
static struct estimate *first_estimates(const struct search *search)
{
    struct estimate *estimates = allocate(search->map->names.count, sizeof *estimates);

    for (node_t node = 0; node < search->map->names.count; node++)
        estimates[node].cost = COST_INFINITY;
    estimates[search->source] = (struct estimate){.is_settled = true};
    return estimates;
}

/* Takes over `also`, which may be NULL. */
static void revise(struct estimate *estimate, cost_t cost, node_t next_hop, const char *previous,
                   json_t *also)
{
    json_t *cell =
        json_pack("{sossso*}", "cost", cost_to_json(cost), "previous", previous, "also", also);

    json_decref(estimate->cell);
    *estimate = (struct estimate){.cost = cost, .next_hop = next_hop, .cell = cell};
}

/* The path that was found first stays, unless the router would take the other one alone. */
static void note_tie(const struct search *search, struct estimate *estimate, const char *previous,
                     node_t next_hop)
{
    const char *held = json_string_value(json_object_get(estimate->cell, "previous"));
    bool wins = search->has_one_next_hop && !search->preferred_count &&
                strcmp(name_of(search, next_hop), name_of(search, estimate->next_hop)) < 0;
    json_t *also = json_array();

    json_array_extend(also, json_object_get(estimate->cell, "also"));
    json_array_append_new(also, json_string(wins ? held : previous));
    revise(estimate, estimate->cost, wins ? next_hop : estimate->next_hop, wins ? previous : held,
           also);
}

/* Tries the links of `from`, which is reached as `there` says. True if one was an improvement. */
static bool relax_links(const struct search *search, node_t from, struct estimate there,
                        struct estimate *estimates)
{
    bool improved = false;

    for (node_t to = 0; to < search->map->names.count; to++) {
        cost_t offered = cost_add(there.cost, *map_link(search->map, from, to));
        node_t next_hop = search->towards ? from : from == search->source ? to : there.next_hop;
        if (offered == COST_INFINITY || offered > estimates[to].cost)
            continue;
        improved |= offered < estimates[to].cost;
        if (offered < estimates[to].cost)
            revise(&estimates[to], offered, next_hop, name_of(search, from), NULL);
        else
            note_tie(search, &estimates[to], name_of(search, from), next_hop);
    }
    return improved;
}

/* Takes over `settled` and `tied`, which may be NULL. */
static void add_step(json_t *steps, const struct search *search, const struct estimate *estimates,
                     json_t *settled, json_t *tied)
{
    json_t *costs = json_object();

    for (node_t node = 0; node < search->map->names.count; node++)
        if (!estimates[node].is_settled)
            json_object_set_nocheck(costs, name_of(search, node),
                                    estimates[node].cell ? estimates[node].cell : json_null());
    json_array_append_new(steps,
                          json_pack("{sIso*so*so}", "step", (json_int_t)json_array_size(steps),
                                    "settled", settled, "tied", tied, "costs", costs));
}

/* In a tie, the first that is preferred, and else the first in the table. */
static node_t nearest_unsettled(const struct search *search, const struct estimate *estimates)
{
    node_t nearest = NO_NODE;

    for (size_t i = 0; i < search->preferred_count + search->map->names.count; i++) {
        node_t node = i < search->preferred_count ? search->preferred[i]
                                                  : (node_t)(i - search->preferred_count);
        if (!estimates[node].is_settled &&
            estimates[node].cost < (nearest == NO_NODE ? COST_INFINITY : estimates[nearest].cost))
            nearest = node;
    }
    return nearest;
}

/* NULL if there is none. */
static json_t *unsettled_at(const struct search *search, const struct estimate *estimates,
                            cost_t cost)
{
    json_t *names = NULL;

    for (node_t node = 0; node < search->map->names.count; node++)
        if (!estimates[node].is_settled && estimates[node].cost == cost)
            json_array_append_new(names = names ? names : json_array(),
                                  json_string(name_of(search, node)));
    return names;
}

/* In the order of the routers' own tables, and of their rule for ties. */
static json_t *list_next_hops(const struct search *search, const struct node_set *hops)
{
    json_t *via = json_array();

    for (node_t hop = 0; hop < search->map->names.count; hop++) {
        size_t at = 0;

        if (!node_set_has(hops, hop))
            continue;
        while (at < json_array_size(via) && strcmp(item_text(via, at), name_of(search, hop)) < 0)
            at++;
        json_array_insert_new(via, at, json_string(name_of(search, hop)));
    }
    while (search->has_one_next_hop && json_array_size(via) > 1)
        json_array_remove(via, 1);
    return via;
}

/* Follows every least-cost path outwards from the source, and frees the estimates. */
static json_t *final_routes(const struct search *search, struct estimate *estimates)
{
    size_t count = search->map->names.count;
    AUTO_FREE struct node_set *hops = allocate(count, sizeof *hops);
    json_t *routes = json_object();

    for (node_t node = 0; node < count; node++)
        estimates[node].is_settled = false;
    for (node_t from; (from = nearest_unsettled(search, estimates)) != NO_NODE;) {
        estimates[from].is_settled = true;
        for (node_t to = 0; to < count; to++) {
            if (estimates[from].cost + *map_link(search->map, from, to) != estimates[to].cost)
                continue;
            if (search->towards || from == search->source)
                node_set_add(&hops[to], search->towards ? from : to);
            else
                node_set_add_all(&hops[to], &hops[from]);
        }
    }
    for (node_t node = 0; node < count; node++) {
        if (estimates[node].cell)
            json_object_set_new(routes, name_of(search, node),
                                json_pack("{soso}", "cost", cost_to_json(estimates[node].cost),
                                          "via", list_next_hops(search, &hops[node])));
        json_decref(estimates[node].cell);
        node_set_free(&hops[node]);
    }
    free(estimates);
    return routes;
}

void work_dijkstra(const struct search *search, json_t *explanation)
{
    struct estimate *estimates = first_estimates(search);
    json_t *steps = json_array();
    json_auto_t *settled = json_array();

    for (node_t next = search->source; next != NO_NODE;
         next = nearest_unsettled(search, estimates)) {
        estimates[next].is_settled = true;
        json_array_append_new(settled, json_string(name_of(search, next)));
        relax_links(search, next, estimates[next], estimates);
        add_step(steps, search, estimates, json_copy(settled),
                 unsettled_at(search, estimates, estimates[next].cost));
    }
    json_object_set_new(explanation, "steps", steps);
    json_object_set_new(explanation, "routes", final_routes(search, estimates));
}

/* Each step builds only on the one before, as a round of distance vector does, and only a router
 * whose cost has fallen has anything to tell. The last step is the first that lowers no cost. */
void work_bellman_ford(const struct search *search, json_t *explanation)
{
    size_t count = search->map->names.count;
    struct estimate *estimates = first_estimates(search);
    AUTO_FREE struct estimate *told = first_estimates(search);
    AUTO(node_set) has_news = {0};
    json_t *steps = json_array();

    node_set_add(&has_news, search->source);
    for (bool improved = true; improved;) {
        improved = false;
        for (node_t from = 0; from < count; from++)
            if (node_set_has(&has_news, from))
                improved |= relax_links(search, from, told[from], estimates);
        add_step(steps, search, estimates, NULL, NULL);
        for (node_t node = 0; node < count; node++) {
            (estimates[node].cost < told[node].cost ? node_set_add : node_set_remove)(&has_news,
                                                                                      node);
            told[node] = estimates[node];
        }
    }
    json_object_set_new(explanation, "steps", steps);
    json_object_set_new(explanation, "routes", final_routes(search, estimates));
}

static void add_matrix(json_t *steps, const struct map *map, const char *through)
{
    json_t *costs = json_object();

    for (node_t from = 0; from < map->names.count; from++) {
        json_t *row = json_object();
        for (node_t to = 0; to < map->names.count; to++)
            json_object_set_new(row, names_text(&map->names, to),
                                cost_to_json(*map_link(map, from, to)));
        json_object_set_new(costs, names_text(&map->names, from), row);
    }
    json_array_append_new(steps, json_pack("{sIss?so}", "step", (json_int_t)json_array_size(steps),
                                           "through", through, "costs", costs));
}

void work_floyd_warshall(struct map *map, json_t *explanation)
{
    size_t count = map->names.count;
    json_t *steps = json_array();

    for (node_t node = 0; node < count; node++)
        *map_link(map, node, node) = 0;
    add_matrix(steps, map, NULL);
    for (node_t through = 0; through < count; through++) {
        for (node_t from = 0; from < count; from++) {
            for (node_t to = 0; to < count; to++) {
                cost_t detour =
                    cost_add(*map_link(map, from, through), *map_link(map, through, to));
                if (detour < *map_link(map, from, to))
                    *map_link(map, from, to) = detour;
            }
        }
        add_matrix(steps, map, names_text(&map->names, through));
    }
    json_object_set_new(explanation, "steps", steps);
}
