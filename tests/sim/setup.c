/* Draws a network and its settings. Small numbers are favoured wherever they bring a rare path of
 * the code within reach: few sequence numbers, short lives, narrow windows, many equal costs. */
#include "tests/sim/history.h"

#include "common/base/memory.h"
#include "common/network/ip_routing.h"

#include <sodium.h>
#include <stdio.h>

static void set_word(json_t *settings, const char *key, const char *word)
{
    json_object_set_new(settings, key, json_string(word));
}

static void set_duration(json_t *settings, const char *key, usec_t duration)
{
    set_word(settings, key, duration_text(duration).text);
}

static void draw_ls(struct world *world, json_t *settings)
{
    set_word(settings, "protocol", "ls");
    if (chance(world, 0.4))
        json_object_set_new(settings, "max_sequence", json_integer(between(world, 3, 12)));
    if (chance(world, 0.4)) {
        usec_t refresh = between(world, 3, 8) * SECOND;
        set_duration(settings, "refresh", refresh);
        set_duration(settings, "max_age", refresh + between(world, 2, 8) * SECOND);
    }
    if (chance(world, 0.2))
        set_word(settings, "reroute", "off");
}

static void draw_areas(struct world *world, json_t *settings)
{
    draw_ls(world, settings);
    /* With fewer, border routers can use up each other's numbers for ever, so it is refused. */
    if (json_object_get(settings, "max_sequence"))
        json_object_set_new(settings, "max_sequence", json_integer(between(world, 32, 40)));
    if (chance(world, 0.4))
        set_word(settings, "stub", chance(world, 0.5) ? "all" : "1");
}

static void draw_central(struct world *world, json_t *settings)
{
    draw_ls(world, settings);
    set_word(settings, "protocol", "central");
    if (chance(world, 0.5))
        set_word(settings, "algorithm", "floyd-warshall");
}

static void prepare_central(struct history *history)
{
    struct world *world = history->world;
    const char *controller = world->nodes[between(world, 0, world->node_count - 1)].name;

    NODE_FOREACH (node, world)
        set_word(json_object_get(node->saved, "settings"), "controller", controller);
}

static void draw_horizon(struct world *world, json_t *settings)
{
    static const char *const horizons[] = {"off", "split", "poison"};

    if (chance(world, 0.4))
        set_word(settings, "horizon", horizons[between(world, 0, 2)]);
    if (chance(world, 0.15))
        set_word(settings, "triggered", "off");
}

static void draw_dv(struct world *world, json_t *settings)
{
    set_word(settings, "protocol", "dv");
    draw_horizon(world, settings);
    if (chance(world, 0.2))
        json_object_set_new(settings, "infinity", json_integer(between(world, 4, 40)));
    if (chance(world, 0.3))
        set_word(settings, "holddown",
                 chance(world, 0.6) && !json_object_get(settings, "triggered") ? "on" : "off");
    if (chance(world, 0.3))
        set_duration(settings, "update", between(world, 1, 3) * SECOND);
    if (chance(world, 0.15))
        set_duration(settings, "expiry", between(world, 6, 12) * SECOND);
    if (chance(world, 0.2) && !json_object_get(settings, "holddown"))
        set_word(settings, "remember", "best");
}

static void draw_rip(struct world *world, json_t *settings)
{
    set_word(settings, "protocol", "rip");
    draw_horizon(world, settings);
    if (chance(world, 0.3))
        json_object_set_new(settings, "infinity", json_integer(between(world, 3, 8)));
    if (chance(world, 0.7) || json_object_get(settings, "triggered"))
        set_duration(settings, "update", between(world, 1, 3) * SECOND);
}

static void draw_pv(struct world *world, json_t *settings)
{
    (void)world;
    set_word(settings, "protocol", "pv");
}

static void draw_program(struct world *world, json_t *settings)
{
    (void)world;
    set_word(settings, "protocol", "program");
}

static void draw_static(struct world *world, json_t *settings)
{
    (void)world;
    set_word(settings, "protocol", "static");
}

/* Any neighbour will do: the promise is only that the routes stay as given. */
static void prepare_static(struct history *history)
{
    NODE_FOREACH (from, history->world) {
        json_t *routes = json_object();
        NODE_FOREACH (to, history->world)
            NODE_FOREACH (hop, history->world)
                if (to != from && node_link(from, hop) && chance(history->world, 0.5))
                    json_object_set_new(routes, to->name, json_pack("[is]", 1, hop->name));
        json_object_set_new(from->saved, "routes", routes);
    }
}

static const struct mode modes[] = {
    {"ls", 6, draw_ls, NULL, judge_link_state},
    {"dv", 5, draw_dv, NULL, judge_least_cost},
    {"rip", 2, draw_rip, NULL, judge_least_cost},
    {"pv", 2, draw_pv, NULL, judge_least_cost},
    {"policy", 2, draw_pv, prepare_policy, judge_policy},
    {"areas", 3, draw_areas, prepare_areas, judge_areas},
    {"central", 3, draw_central, prepare_central, judge_least_cost},
    {"program", 1, draw_program, prepare_programs, judge_least_cost},
    {"ospf", 3, draw_ospf, prepare_real_protocol, judge_real_protocol},
    {"ripv2", 2, draw_ripv2, prepare_real_protocol, judge_real_protocol},
    {"static", 1, draw_static, prepare_static, judge_static},
};

const struct mode *mode_of_seed(uint64_t seed)
{
    const struct mode *mode = modes;
    uint64_t shares = 0;

    for (size_t i = 0; i < COUNT_OF(modes); i++)
        shares += modes[i].share;
    for (uint64_t lot = seed % shares; lot >= mode->share; mode++)
        lot -= mode->share;
    return mode;
}

cost_t draw_cost(struct history *history)
{
    struct world *world = history->world;

    if (history->cost_range == 0)
        return between(world, 1, chance(world, 0.1) ? COST_LINK_MAX : 9 * COST_UNIT);
    return between(world, 1, history->cost_range) * COST_UNIT;
}

struct node *draw_node(struct history *history)
{
    return &history->world->nodes[between(history->world, 0, history->world->node_count - 1)];
}

static void add_link(struct history *history, struct node *a, struct node *b)
{
    struct world *world = history->world;
    cost_t cost = draw_cost(history);
    usec_t delay = between(world, 10, chance(world, 0.3) ? 30 * MILLISECOND : 200);

    if (a == b || node_link(a, b))
        return;
    world_add_neighbor(a, b, cost);
    world_add_neighbor(b, a, chance(world, 0.2) ? draw_cost(history) : cost);
    path_of(a, b)->delay = delay;
    path_of(b, a)->delay = delay;
    history->links[history->link_count++] = (struct link){{a, b}};
}

/* A tree, from a line to a bush, and then some links across it. */
static void add_links(struct history *history)
{
    struct world *world = history->world;
    int last = world->node_count - 1;
    double stringiness = random_fraction(&world->random);

    for (int i = 1; i <= last; i++)
        add_link(history, &world->nodes[i],
                 &world->nodes[chance(world, stringiness) ? i - 1 : between(world, 0, i - 1)]);
    for (int64_t extra = between(world, 0, last + 3); extra > 0; extra--) {
        struct node *from = &world->nodes[between(world, 0, last)];
        add_link(history, from, &world->nodes[between(world, 0, last)]);
    }
}

/* Long names that need escaping make a few routers fill many datagrams. */
static void add_nodes(struct world *world, const json_t *settings)
{
    int64_t count = between(world, 2, chance(world, 0.2) ? NODES_MAX : 7);
    bool are_long = chance(world, 0.08);

    for (int i = 0; i < count; i++) {
        struct buffer name = {0};
        buffer_add_char(&name, (char)('A' + i));
        while (are_long && name.length + 4 <= NAME_MAX_BYTES)
            buffer_add_text(&name, "\"é\\");
        world_add_node(world, name.data, settings);
        buffer_free(&name);
    }
}

static void draw_machine(struct world *world)
{
    simulation_of(world)->work = chance(world, 0.3) ? 100 : 0;
    world->lag = chance(world, 0.5) ? between(world, 0, 20 * MILLISECOND) : 0;
    if (chance(world, 0.3))
        world->receive_room = (size_t)between(world, 1, 12);
    world->key.present = chance(world, 0.1) && sodium_init() >= 0;
}

void setup_network(struct history *history)
{
    static const int cost_ranges[] = {0, 1, 3, 3, 10};
    struct world *world = history->world;
    json_t *settings = json_object();
    struct error error;

    draw_machine(world);
    history->cost_range = cost_ranges[between(world, 0, COUNT_OF(cost_ranges) - 1)];
    history->mode->draw_settings(world, settings);
    if (chance(world, 0.5))
        set_word(settings, "carrier", "off");
    if (chance(world, 0.2))
        set_word(settings, "ecmp", "off");
    /* Counting to infinity in thousandths would take all day. */
    if (json_object_get(settings, "infinity") && history->cost_range == 0)
        history->cost_range = 5;
    if (history->mode->draw_settings == draw_ospf && history->cost_range == 0)
        history->cost_range = OSPF_COST_MAX;
    add_nodes(world, settings);
    /* Any ranks must do: some are equal, and some routers have none. */
    for (int i = chance(world, 0.4) ? world->node_count : 0; i-- > 0;) {
        world->nodes[i].launch_rank = (uint32_t)between(world, 0, 4 * NODES_MAX);
        if (world->nodes[i].launch_rank % 8 != 7)
            names_add_text(&world->roster, world->nodes[i].name);
    }
    add_links(history);
    history->has_circuits = chance(world, 0.4);
    if (history->has_circuits)
        prepare_circuits(history);
    if (history->mode->prepare)
        history->mode->prepare(history);
    if (!settings_resolve(json_object_get(world->nodes[0].saved, "settings"), &history->settings,
                          &error))
        world_fail(world, "%s", error.message);
    prepare_prefixes(history);
    json_decref(settings);
}
