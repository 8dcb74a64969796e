/* The course of a history: a storm of faults, recovery without help, and then single changes that
 * are each followed by `ctl wait`, as in a user's script. */
#include "tests/sim/history.h"

#define PATIENCE (600 * SECOND)

static void judge(struct history *history, const char *when)
{
    struct world *world = history->world;

    if (world->has_failed)
        return;
    world_trace(world, "* judging %s", when);
    history->judgements++;
    history->mode->judge(history);
    if (history->has_prefixes)
        judge_longest_matches(history);
    judge_removed_routers(history);
    /* A circuit that waits to reconnect may have tried again since its source was asked. */
    if (history->has_circuits && is_settled_now(history))
        judge_circuits(history);
    NODE_FOREACH (node, world)
        if (node->router)
            judge_counters(history, node);
    if (world->has_failed)
        error_locate(&world->failure, "%s", when);
}

static void start_routers(struct history *history)
{
    struct world *world = history->world;
    usec_t spread = chance(world, 0.5) ? SECOND / 2 : 0;

    NODE_FOREACH (node, world) {
        node_start(node);
        world_run(world, between(world, 0, spread));
    }
    world_run(world, between(world, 0, 2 * SECOND));
}

static void maybe_use_circuits(struct history *history)
{
    while (history->has_circuits && chance(history->world, 0.55)) {
        use_circuits(history);
        world_run(history->world, between(history->world, 0, 300));
    }
}

static void storm(struct history *history)
{
    const usec_t gaps[] = {200, 30 * MILLISECOND, SECOND, 3 * SECOND};
    struct world *world = history->world;

    for (int64_t left = between(world, 1, 24); left > 0 && !world->has_failed; left--) {
        maybe_use_circuits(history);
        if (chance(world, 0.7))
            strike_passing_fault(history);
        else
            make_lasting_change(history);
        world_run(world, between(world, 0, gaps[between(world, 0, 3)]));
    }
    if (history->calm_at >= world->now)
        world_run(world, history->calm_at - world->now + 10 * MILLISECOND);
}

/* Nobody hurries the routers here. A timer that the storm left running may still end an adjacency
 * or an LSA, so quiet need not last; but whenever it is there, the tables must be right. */
static void recover(struct history *history)
{
    struct world *world = history->world;
    usec_t calm_at = world->now;
    usec_t aftermath = 2 * history->settings.dead;

    world_trace(world, "* the storm is over");
    while (!world->has_failed) {
        usec_t elapsed = world->now - calm_at;
        if (is_settled_now(history)) {
            judge(history, "after the storm");
            if (elapsed > aftermath)
                return;
        } else if (elapsed > PATIENCE) {
            if (wait_like_ctl(history, SECOND))
                world_fail(world, "routing settles only when ctl hurries it");
            return;
        }
        /* Restless routers are quiet only now and then, so look often. */
        usec_t pause = is_restless(history) && elapsed > 10 * SECOND ? 10 * SECOND : elapsed;
        world_run(world, between(world, 1, 20 * MILLISECOND + pause));
    }
}

static uint64_t count_route_changes(struct world *world)
{
    uint64_t changes = 0;

    NODE_FOREACH (node, world)
        changes += node->router ? node->router->counters.route_changes : 0;
    return changes;
}

bool is_restless(const struct history *history)
{
    return history->settings.max_sequence < 1000 && history->settings.refresh < PATIENCE;
}

/* The tables must be right when `ctl wait` returns, and then stay as they are. */
static void wait_and_watch(struct history *history, usec_t duration)
{
    struct world *world = history->world;

    if (!wait_like_ctl(history, PATIENCE))
        return;
    judge(history, "after ctl wait");
    uint64_t changes = count_route_changes(world);
    world_run(world, duration);
    if (count_route_changes(world) != changes)
        world_fail(world, "a table changed after ctl wait had returned");
}

/* Only hellos bridge a rise in delay, so routes that must be repeated in time would expire. */
static void delay_and_wait(struct history *history)
{
    if (history->settings.expiry || history->settings.refresh < PATIENCE)
        return;
    struct link link = raise_delay_far(history);
    wait_and_watch(history, 4 * history->settings.dead);
    remove_delay(link);
    wait_and_watch(history, 3 * history->settings.dead);
}

static void change_and_wait(struct history *history)
{
    struct world *world = history->world;

    maybe_use_circuits(history);
    for (int64_t left = between(world, 1, 3); left > 0; left--)
        make_lasting_change(history);
    if (is_restless(history)) {
        recover(history);
        return;
    }
    if (chance(world, 0.1))
        lose_all_while_meeting(history);
    wait_and_watch(history, chance(world, 0.2) ? 20 * SECOND : between(world, 0, 2 * SECOND));
    if (chance(world, 0.1))
        delay_and_wait(history);
}

bool history_run(uint64_t seed, bool traced, struct tally *tally, struct error *error)
{
    struct world *world = world_create(seed);
    struct history history = {.world = world, .mode = mode_of_seed(seed)};
    usec_t began = world->now;

    simulation_of(world)->is_traced = traced;
    simulation_of(world)->on_turn = judge_tree;
    setup_network(&history);
    start_routers(&history);
    storm(&history);
    recover(&history);
    for (int64_t left = between(world, 1, 4); left > 0 && !world->has_failed; left--)
        change_and_wait(&history);
    if (history.has_circuits && !world->has_failed)
        finish_circuits(&history);

    bool passed = !world->has_failed;
    *error = world->failure;
    tally->histories++;
    tally->failures += !passed;
    tally->faults += history.faults;
    tally->judgements += history.judgements;
    tally->datagrams += world->datagrams;
    tally->seconds += (uint64_t)((world->now - began) / SECOND);
    abandon_repairs(&history);
    free_removed_links(&history);
    world_destroy(world);
    return passed;
}
