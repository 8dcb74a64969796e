/* OSPF and RIPv2: their settings, their addresses, and what they promise beyond right tables. */
#include "common/base/json.h"
#include "tests/sim/history.h"
#include "tests/sim/truth.h"

enum { PREFIXES_MANY = 140 };

void draw_ospf(struct world *world, json_t *settings)
{
    json_object_set_new(settings, "protocol", json_string("ospf"));
    if (chance(world, 0.3))
        json_object_set_new(settings, "refresh", json_sprintf("%ds", (int)between(world, 20, 60)));
}

void draw_ripv2(struct world *world, json_t *settings)
{
    json_object_set_new(settings, "protocol", json_string("ripv2"));
    if (chance(world, 0.5))
        json_object_set_new(settings, "update", json_sprintf("%ds", (int)between(world, 1, 30)));
}

/* One router has nested prefixes, and now and then so many that its LSA goes in fragments, and a
 * table in several packets. */
void prepare_real_protocol(struct history *history)
{
    struct world *world = history->world;
    json_t *prefixes = json_array();

    world_give_addresses(world, chance(world, 0.8));
    for (int i = chance(world, 0.15) ? PREFIXES_MANY : 4; i-- > 0;)
        json_array_append_new(prefixes, i < 3 ? json_sprintf("198.18.0.0/%d", 16 + 4 * i)
                                              : json_sprintf("198.18.%d.255/32", i - 3));
    json_object_set_new(world->nodes[0].saved, "prefixes", prefixes);
}

/* The first router's prefixes lie where it does, unless prefixes.c has drawn others. */
void judge_real_protocol(struct history *history)
{
    struct world *world = history->world;
    struct matrix links = working_links(history);
    struct matrix least = least_costs(&links, world->node_count);
    const json_t *prefixes =
        history->has_prefixes ? NULL : json_object_get(world->nodes[0].saved, "prefixes");

    judge_least_cost(history);
    NODE_FOREACH (from, world)
        for (size_t i = 0; from->router && from->index && i < json_array_size(prefixes); i++)
            expect_way(history, from, json_string_value(json_array_get(prefixes, i)),
                       best_way(&links, &least, from, &world->nodes[0]));
}
