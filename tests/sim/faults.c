/* What goes wrong. A passing fault schedules its own repair, and any number of them overlap. */
#include "tests/sim/history.h"

#include "common/base/json.h"
#include "common/base/memory.h"

#define SCATTER_MAX (3 * SECOND)

struct repair {
    struct timer timer;
    struct history *history;
    void (*apply)(const struct repair *repair);
    struct node *near;
    struct node *far;
    json_t *patch;
    LIST_ENTRY(repair) others;
};

static void free_repair(struct repair *repair)
{
    timer_cancel(&repair->history->world->agenda, &repair->timer);
    LIST_REMOVE(repair, others);
    json_decref(repair->patch);
    free(repair);
}

static void expect_calm_after(struct history *history, usec_t duration)
{
    if (history->world->now + duration > history->calm_at)
        history->calm_at = history->world->now + duration;
}

static void run_repair(void *owner)
{
    struct repair *repair = owner;

    repair->apply(repair);
    free_repair(repair);
}

static void repair_after(struct history *history, usec_t duration, struct repair plan)
{
    struct repair *repair = allocate(1, sizeof *repair);

    *repair = plan;
    repair->history = history;
    repair->timer = (struct timer){.fire = run_repair, .owner = repair};
    LIST_INSERT_HEAD(&history->repairs, repair, others);
    timer_set(&history->world->agenda, &repair->timer, history->world->now + duration);
    expect_calm_after(history, duration);
}

void abandon_repairs(struct history *history)
{
    for (struct repair *next, *repair = LIST_FIRST(&history->repairs); repair; repair = next) {
        next = LIST_NEXT(repair, others);
        free_repair(repair);
    }
}

bool awaits_patch(const struct history *history)
{
    const struct repair *repair = LIST_FIRST(&history->repairs);

    while (repair && !repair->patch)
        repair = LIST_NEXT(repair, others);
    return repair != NULL;
}

/* Shorter than a round trip, than a retransmission or than a hello; or near a timer's end, where
 * a flush and a fresh LSA cross, or one end has given up and the other has not. */
static usec_t draw_duration(struct history *history)
{
    const usec_t scales[] = {100, 20 * MILLISECOND, 300 * MILLISECOND, 3 * SECOND};
    const usec_t timers[] = {history->settings.dead, history->settings.max_age};
    struct world *world = history->world;
    usec_t timer = timers[between(world, 0, 1)];

    if (chance(world, 0.4) && timer < 20 * SECOND)
        return between(world, timer / 2, timer * 5 / 4);
    return between(world, 1, scales[between(world, 0, COUNT_OF(scales) - 1)]);
}

/* Either way round. */
static struct link draw_link(struct history *history)
{
    struct link link = history->links[between(history->world, 0, history->link_count - 1)];

    return chance(history->world, 0.5) ? link : (struct link){{link.ends[1], link.ends[0]}};
}

static void unblock(const struct repair *repair)
{
    path_of(repair->near, repair->far)->blocks--;
}

static void block(struct history *history, struct node *from, struct node *to, usec_t duration)
{
    world_trace(history->world, "* block %.8s > %.8s for %s", from->name, to->name,
                duration_text(duration).text);
    path_of(from, to)->blocks++;
    repair_after(history, duration, (struct repair){.apply = unblock, .near = from, .far = to});
}

static void one_way_link(struct history *history)
{
    struct link link = draw_link(history);

    block(history, link.ends[0], link.ends[1], draw_duration(history));
}

static void partition(struct history *history)
{
    uint64_t sides = random_next(&history->world->random);
    usec_t duration = draw_duration(history);

    for (const struct link *link = history->links; link < history->links + history->link_count;
         link++) {
        if ((sides >> link->ends[0]->index & 1) == (sides >> link->ends[1]->index & 1))
            continue;
        block(history, link->ends[0], link->ends[1], duration);
        block(history, link->ends[1], link->ends[0], duration);
    }
}

static void clear_weather(const struct repair *repair)
{
    path_of(repair->near, repair->far)->weather = (struct weather){0};
}

static void bad_weather(struct history *history)
{
    struct world *world = history->world;
    usec_t duration = between(world, SECOND, 8 * SECOND);
    struct weather weather = {0};

    weather.loss = chance(world, 0.7) ? 0.6 * random_fraction(&world->random) : 0;
    weather.duplication = chance(world, 0.5) ? 0.4 * random_fraction(&world->random) : 0;
    if (chance(world, 0.6))
        weather.scatter = between(world, 0, chance(world, 0.3) ? SCATTER_MAX : 50 * MILLISECOND);
    world_trace(world, "* loss %.2f, duplication %.2f, scatter %s for %s", weather.loss,
                weather.duplication, duration_text(weather.scatter).text,
                duration_text(duration).text);
    for (int64_t paths = between(world, 1, 4 * (int64_t)history->link_count); paths > 0; paths--) {
        struct link link = draw_link(history);
        path_of(link.ends[0], link.ends[1])->weather = weather;
        repair_after(
            history, duration,
            (struct repair){.apply = clear_weather, .near = link.ends[0], .far = link.ends[1]});
    }
    expect_calm_after(history, duration + weather.scatter);
}

static void stop(struct history *history, struct node *node)
{
    bool is_polite = chance(history->world, 0.2) && node->frozen_until <= history->world->now;

    if (!node->router)
        return;
    world_trace(history->world, "* %s %.8s", is_polite ? "stop" : "crash", node->name);
    judge_counters(history, node);
    if (is_polite)
        router_say_goodbye(node->router);
    node_crash(node);
}

static void start_again(const struct repair *repair)
{
    if (!repair->near->router)
        node_start(repair->near);
}

static void crash_and_restart(struct history *history)
{
    struct node *node = draw_node(history);

    stop(history, node);
    if (chance(history->world, 0.1)) {
        world_trace(history->world, "* the wall clock of %.8s is set back", node->name);
        node->last_session -= 1000 * SECOND;
    }
    repair_after(history, draw_duration(history),
                 (struct repair){.apply = start_again, .near = node});
}

static void freeze(struct history *history)
{
    struct world *world = history->world;
    usec_t duration = draw_duration(history);
    const struct node *only = chance(world, 0.8) ? draw_node(history) : NULL;

    world_trace(world, "* freeze %.8s for %s", only ? only->name : "all",
                duration_text(duration).text);
    NODE_FOREACH (node, world)
        if (node->router && (!only || node == only) && node->frozen_until <= world->now)
            node->frozen_until = world->now + duration;
    expect_calm_after(history, duration);
}

/* Both take over `value`; JSON's null removes the key. */
static json_t *link_patch(const struct node *far, const char *key, json_t *value)
{
    return json_pack("{s{s{so}}}", "neighbors", far->name, key, value);
}

static void set_on_link(struct node *near, const struct node *far, const char *key, json_t *value)
{
    if (node_link(near, far))
        node_configure(near, link_patch(far, key, value));
    else
        json_decref(value);
}

static void apply_patch(const struct repair *repair)
{
    if (!repair->far || node_link(repair->near, repair->far))
        node_configure(repair->near, json_incref(repair->patch));
}

static void set_for_a_while(struct history *history, struct link link, const char *key,
                            json_t *value, usec_t duration)
{
    json_t *old = json_object_get(node_link(link.ends[0], link.ends[1]), key);

    repair_after(history, duration,
                 (struct repair){
                     .apply = apply_patch,
                     .near = link.ends[0],
                     .far = link.ends[1],
                     .patch = link_patch(link.ends[1], key, old ? json_copy(old) : json_null())});
    set_on_link(link.ends[0], link.ends[1], key, value);
}

/* Through the routers' own emulation, as `ctl link` does it. */
static void lossy_link(struct history *history)
{
    struct link link = draw_link(history);
    json_t *loss = json_sprintf("%d%%", (int)between(history->world, 1, 100));

    if (node_link(link.ends[0], link.ends[1]))
        repair_after(history, draw_duration(history),
                     (struct repair){.apply = apply_patch,
                                     .near = link.ends[0],
                                     .far = link.ends[1],
                                     .patch = link_patch(link.ends[1], "loss", json_null())});
    set_on_link(link.ends[0], link.ends[1], "loss", loss);
}

/* Often before the change has been acknowledged, or even sent. */
static void change_and_undo(struct history *history)
{
    struct link link = draw_link(history);
    json_t *cost = cost_to_json(draw_cost(history));

    if (node_link(link.ends[0], link.ends[1]))
        set_for_a_while(history, link, "cost", cost, draw_duration(history));
    else
        json_decref(cost);
}

static void flap(struct history *history)
{
    struct link link = draw_link(history);
    usec_t duration = draw_duration(history);

    set_for_a_while(history, link, "state", json_string("down"), duration);
    if (chance(history->world, 0.7))
        set_for_a_while(history, (struct link){{link.ends[1], link.ends[0]}}, "state",
                        json_string("down"), duration);
}

static void forget_neighbor(struct history *history)
{
    struct link link = draw_link(history);
    json_t *entry = node_link(link.ends[0], link.ends[1]);
    const char *name = link.ends[1]->name;

    /* A passing loss would come back for good, and fixed routes need their next hops. */
    if (!entry || json_object_get(entry, "loss") || json_object_get(link.ends[0]->saved, "routes"))
        return;
    entry = json_deep_copy(entry);
    json_object_del(entry, "delay"); /* likewise */
    repair_after(history, draw_duration(history),
                 (struct repair){.apply = apply_patch,
                                 .near = link.ends[0],
                                 .patch = json_pack("{s{so}}", "neighbors", name, entry)});
    node_configure(link.ends[0], json_pack("{s{sn}}", "neighbors", name));
}

static void wrong_protocol(struct history *history)
{
    struct node *node = draw_node(history);
    const char *right = protocol_words[history->settings.protocol];
    const char *wrong = history->settings.protocol == PROTOCOL_LS ? "dv" : "ls";

    repair_after(history, draw_duration(history),
                 (struct repair){.apply = apply_patch,
                                 .near = node,
                                 .patch = json_pack("{s{ss}}", "settings", "protocol", right)});
    node_configure(node, json_pack("{s{ss}}", "settings", "protocol", wrong));
}

static void change_cost(struct history *history)
{
    struct link link = draw_link(history);
    cost_t cost = draw_cost(history);

    set_on_link(link.ends[0], link.ends[1], "cost", cost_to_json(cost));
    if (chance(history->world, 0.7))
        set_on_link(link.ends[1], link.ends[0], "cost", cost_to_json(cost));
}

static void change_state(struct history *history)
{
    static const char *const states[] = {"up", "up", "down", "cut"};
    struct link link = draw_link(history);
    const char *state = states[between(history->world, 0, COUNT_OF(states) - 1)];

    set_on_link(link.ends[0], link.ends[1], "state", json_string(state));
    set_on_link(link.ends[1], link.ends[0], "state", json_string(state));
}

static void change_delay(struct history *history)
{
    struct link link = draw_link(history);
    const char *key = chance(history->world, 0.5) ? "delay" : "jitter";
    usec_t delay = between(history->world, 0, 40 * MILLISECOND);

    set_on_link(link.ends[0], link.ends[1], key, json_string(duration_text(delay).text));
}

static void change_rate(struct history *history)
{
    struct link link = draw_link(history);
    uint64_t rate = (uint64_t)64000 << between(history->world, 0, 10);

    /* Circuits have reserved shares of the rates that they were given. */
    if (!history->has_circuits)
        set_on_link(link.ends[0], link.ends[1], "rate",
                    chance(history->world, 0.2) ? json_null() : json_string(rate_text(rate).text));
}

/* Also under circuits and their flows. */
static void slow_link(struct history *history)
{
    struct link link = draw_link(history);
    json_t *rate = json_object_get(node_link(link.ends[0], link.ends[1]), "rate");

    if (!rate || history->world->now <= history->rate_restored_at)
        return;
    usec_t duration = draw_duration(history);
    history->rate_restored_at = history->world->now + duration;
    set_for_a_while(history, link, "rate", json_string("64kbit"), duration);
}

static json_t *draw_long_delay(struct history *history)
{
    usec_t dead = history->settings.dead;

    return json_string(duration_text(between(history->world, dead / 2, 2 * dead)).text);
}

static void long_delay(struct history *history)
{
    struct link link = draw_link(history);
    usec_t duration = draw_duration(history);

    if (!node_link(link.ends[0], link.ends[1]))
        return;
    repair_after(history, duration,
                 (struct repair){.apply = apply_patch,
                                 .near = link.ends[0],
                                 .far = link.ends[1],
                                 .patch = link_patch(link.ends[1], "delay", json_null())});
    set_on_link(link.ends[0], link.ends[1], "delay", draw_long_delay(history));
    expect_calm_after(history, duration + 3 * history->settings.dead);
}

struct link raise_delay_far(struct history *history)
{
    struct link link = draw_link(history);

    history->faults++;
    set_on_link(link.ends[0], link.ends[1], "delay", draw_long_delay(history));
    if (chance(history->world, 0.7))
        set_on_link(link.ends[1], link.ends[0], "delay", draw_long_delay(history));
    return link;
}

void remove_delay(struct link link)
{
    set_on_link(link.ends[0], link.ends[1], "delay", json_null());
    set_on_link(link.ends[1], link.ends[0], "delay", json_null());
}

void lose_all_while_meeting(struct history *history)
{
    static const char *const states[] = {"down", "up"};
    struct link link = draw_link(history);

    history->faults++;
    for (size_t i = 0; i < COUNT_OF(states); i++) {
        set_on_link(link.ends[0], link.ends[1], "state", json_string(states[i]));
        set_on_link(link.ends[1], link.ends[0], "state", json_string(states[i]));
    }
    world_run(history->world,
              between(history->world, 0, 3 * path_of(link.ends[0], link.ends[1])->delay));
    set_on_link(link.ends[0], link.ends[1], "loss", json_string("100%"));
    if (chance(history->world, 0.5))
        set_on_link(link.ends[1], link.ends[0], "loss", json_string("100%"));
}

static void lose_one_direction(struct history *history)
{
    struct link link = draw_link(history);

    set_on_link(link.ends[0], link.ends[1], "loss", json_string("100%"));
}

static void kill_or_start(struct history *history)
{
    struct node *node = draw_node(history);

    if (node->router)
        stop(history, node);
    else
        node_start(node);
}

static void restart_at_once(struct history *history)
{
    struct node *node = draw_node(history);

    stop(history, node);
    /* So that what its neighbours remember of it is wrong. */
    change_cost(history);
    node_start(node);
}

void make_lasting_change(struct history *history)
{
    static void (*const changes[])(struct history *) = {
        change_cost,     change_cost,        change_cost,    change_state,    change_state,
        change_delay,    change_rate,        kill_or_start,  restart_at_once, kill_or_start,
        restart_at_once, add_or_remove_link, replace_router, replace_router};

    history->faults++;
    if (history->has_prefixes && chance(history->world, 0.4))
        change_prefixes(history);
    else
        changes[between(history->world, 0, COUNT_OF(changes) - 1)](history);
}

void strike_passing_fault(struct history *history)
{
    static void (*const faults[])(struct history *) = {one_way_link,
                                                       one_way_link,
                                                       partition,
                                                       partition,
                                                       bad_weather,
                                                       bad_weather,
                                                       freeze,
                                                       change_and_undo,
                                                       change_and_undo,
                                                       flap,
                                                       crash_and_restart,
                                                       crash_and_restart,
                                                       forget_neighbor,
                                                       wrong_protocol,
                                                       lossy_link,
                                                       slow_link,
                                                       long_delay,
                                                       lose_one_direction};

    history->faults++;
    faults[between(history->world, 0, COUNT_OF(faults) - 1)](history);
}
