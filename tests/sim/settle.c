/* Asks the routers for their status and lets ctl's own code judge the answers, so that a hole in
 * the proof of quiet shows as a wrong table. */
#include "tests/sim/history.h"

#include "ctl/lab/observe/settling.h"

/* Longer than ctl's, for speed; but short enough to fit between the tries of a broken circuit. */
#define PAUSE_MAX (300 * MILLISECOND)

struct watcher {
    struct world *world;
    struct names names;
    struct settling settling;
};

static void watcher_begin(struct watcher *watcher, struct world *world, usec_t timeout)
{
    *watcher = (struct watcher){
        .world = world, .settling = {.started = world->now, .deadline = world->now + timeout}};
    NODE_FOREACH (node, world)
        names_add(&watcher->names, node->name, strlen(node->name));
}

static void watcher_end(struct watcher *watcher)
{
    settling_free(&watcher->settling);
    names_free(&watcher->names);
}

static void ask_status(struct reports *reports, struct node *node, bool hurry)
{
    struct answer answer = {.router = (node_t)node->index, .outcome = ASK_DEAD};

    if (!node->router) {
        reports_take(reports, &answer);
        return;
    }
    struct exchange *exchange =
        node_request(node, json_pack("{sssb}", "request", "status", "hurry", hurry));
    answer.outcome = ASK_ANSWERED;
    answer.text = exchange->reply.data;
    answer.length = exchange->reply.length;
    reports_take(reports, &answer);
    exchange_close(exchange);
}

/* Asks the routers that the step calls for, up to `gap` apart, and returns the next step. */
static struct settling_step ask_round(struct watcher *watcher, struct settling_step step,
                                      usec_t gap)
{
    struct world *world = watcher->world;
    int64_t first = between(world, 0, world->node_count - 1);

    if (!step.whom)
        settling_forget(&watcher->settling, &watcher->names);
    for (int i = 0; i < world->node_count; i++) {
        struct node *node = &world->nodes[(first + i) % world->node_count];
        if (step.whom && !node_set_has(step.whom, (node_t)node->index))
            continue;
        ask_status(&watcher->settling.reports, node, step.action == SETTLING_HURRY);
        if (gap)
            world_run(world, between(world, 0, gap));
    }
    return settling_step(&watcher->settling, world->now);
}

bool is_settled_now(struct history *history)
{
    struct watcher watcher;

    watcher_begin(&watcher, history->world, SECOND);
    struct settling_step step =
        ask_round(&watcher, (struct settling_step){.action = SETTLING_ASK_ALL}, 0);
    watcher_end(&watcher);
    return step.action == SETTLING_DONE;
}

bool wait_like_ctl(struct history *history, usec_t timeout)
{
    struct world *world = history->world;
    usec_t gap = chance(world, 0.5) ? 100 : 10 * MILLISECOND;
    struct watcher watcher;

    watcher_begin(&watcher, world, timeout);
    struct settling_step step = settling_step(&watcher.settling, world->now);
    while (step.action >= SETTLING_ASK_ALL && !world->has_failed) {
        usec_t pause = step.pause + (step.pause ? (world->now - watcher.settling.started) / 4 : 0);
        world_run(world, pause < PAUSE_MAX ? pause : between(world, 1, PAUSE_MAX));
        step = ask_round(&watcher, step, gap);
    }
    if (step.action != SETTLING_DONE) {
        json_t *reasons = settling_reasons(&watcher.settling);
        char *text = json_dumps(reasons, 0);
        world_fail(world, "routing does not settle: %s", text);
        free(text);
        json_decref(reasons);
    }
    watcher_end(&watcher);
    return step.action == SETTLING_DONE;
}
