#include "tests/sim/truth.h"

#include "common/base/json.h"

static bool is_open(const struct node *near, const struct node *far)
{
    const json_t *link = node_link(near, far);

    return near->router && link && strcmp(json_text_or(link, "state", "up"), "up") == 0 &&
           strcmp(json_text_or(link, "loss", ""), "100%") != 0;
}

static cost_t link_cost(const struct history *history, const struct node *from,
                        const struct node *to)
{
    if (!is_open(from, to) || !is_open(to, from))
        return COST_INFINITY;
    if (history->settings.protocol == PROTOCOL_RIP || history->settings.protocol == PROTOCOL_RIPV2)
        return COST_UNIT;
    return (cost_t)(json_number_value(json_object_get(node_link(from, to), "cost")) * COST_UNIT +
                    0.25);
}

struct matrix working_links(struct history *history)
{
    struct matrix links = {0};

    NODE_FOREACH (from, history->world)
        NODE_FOREACH (to, history->world)
            links.cost[from->index][to->index] = link_cost(history, from, to);
    return links;
}

struct matrix least_costs(const struct matrix *links, int node_count)
{
    struct matrix least = *links;

    for (int node = 0; node < node_count; node++)
        least.cost[node][node] = 0;
    for (int via = 0; via < node_count; via++) {
        for (int from = 0; from < node_count; from++) {
            for (int to = 0; to < node_count; to++) {
                cost_t cost = cost_add(least.cost[from][via], least.cost[via][to]);
                if (cost < least.cost[from][to])
                    least.cost[from][to] = cost;
            }
        }
    }
    return least;
}

struct send_options best_way(const struct matrix *links, const struct matrix *least,
                             const struct node *from, const struct node *to)
{
    struct send_options way = {.cost = least->cost[from->index][to->index]};

    for (int hop = 0; way.cost < COST_INFINITY && hop < from->world->node_count; hop++)
        if (cost_add(links->cost[from->index][hop], least->cost[hop][to->index]) == way.cost)
            way.hops |= 1u << hop;
    return way;
}

const struct route *live_route_to(const struct node *from, const char *to)
{
    return fib_route(from->router->fib, names_find(&from->router->names, to));
}

static struct send_options live_way(const struct node *from, const char *to)
{
    const struct router *router = from->router;
    const struct route *route = live_route_to(from, to);
    struct send_options way = {.cost = route ? route->cost : COST_INFINITY};

    for (size_t i = 0; route && i < route->via_count; i++) {
        const char *name = router->neighbors[route_via(route)[i]]->config.name;
        way.hops |= 1u << world_find(from->world, name)->index;
    }
    return way;
}

struct hops_text {
    char text[NODES_MAX + 1];
};

/* The first letter of its name tells a node from the others. */
static struct hops_text hops_text(const struct world *world, unsigned hops)
{
    struct hops_text letters = {"-"};
    size_t count = 0;

    for (int hop = 0; hop < world->node_count; hop++)
        if (hops >> hop & 1)
            letters.text[count++] = world->nodes[hop].name[0];
    return letters;
}

static unsigned first_by_name(const struct world *world, unsigned hops)
{
    int first = -1;

    for (int hop = 0; hop < world->node_count; hop++)
        if (hops >> hop & 1 &&
            (first < 0 || strcmp(world->nodes[hop].name, world->nodes[first].name) < 0))
            first = hop;
    return first < 0 ? 0 : 1u << first;
}

void expect_way(struct history *history, const struct node *from, const char *to,
                struct send_options right)
{
    struct world *world = history->world;
    struct send_options live = live_way(from, to);
    bool has_stayed = settings_forget_offers(&history->settings) &&
                      __builtin_popcount(live.hops) == 1 && live.hops & right.hops;

    if (!history->settings.ecmp)
        right.hops = has_stayed ? live.hops : first_by_name(world, right.hops);
    if (live.cost == right.cost && live.hops == right.hops)
        return;
    world_fail(world, "%c reaches %.15s at cost %s via %s, and should at %s via %s", from->name[0],
               to, cost_text(live.cost).text, hops_text(world, live.hops).text,
               cost_text(right.cost).text, hops_text(world, right.hops).text);
}
