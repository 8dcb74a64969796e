/* Asks the routers for their status and lets ctl's own code judge the answers, so that a hole in
 * the proof of quiet shows as a wrong table. */
#include "tests/sim/history.h"

#include "ctl/lab/observe/convergence.h"

/* Longer than ctl's, for speed; but short enough to fit between the tries of a broken circuit. */
#define PAUSE_MAX (300 * MILLISECOND)

struct watcher {
    struct world *world;
    struct lab lab;
    struct reports reports;
    struct verdict verdict;
};

static void watcher_begin(struct watcher *watcher, struct world *world)
{
    *watcher = (struct watcher){.world = world};
    NODE_FOREACH (node, world)
        names_add(&watcher->lab.names, node->name, strlen(node->name));
    reports_init(&watcher->reports, &watcher->lab);
}

static void watcher_end(struct watcher *watcher)
{
    verdict_free(&watcher->verdict);
    reports_free(&watcher->reports);
    names_free(&watcher->lab.names);
}

static void ask_status(struct watcher *watcher, struct node *node, bool hurry)
{
    struct answer answer = {.router = (node_t)node->index, .outcome = ASK_DEAD};

    if (!node->router) {
        reports_take(&watcher->reports, &answer);
        return;
    }
    struct exchange *exchange =
        node_request(node, json_pack("{sssb}", "request", "status", "hurry", hurry));
    answer.outcome = ASK_ANSWERED;
    answer.text = exchange->reply.data;
    answer.length = exchange->reply.length;
    reports_take(&watcher->reports, &answer);
    exchange_close(exchange);
}

/* Asks the routers in `whom`, or all, up to `gap` apart. True if nobody needs asking again. */
static bool ask_round(struct watcher *watcher, const struct node_set *whom, bool hurry, usec_t gap)
{
    struct world *world = watcher->world;
    int64_t first = between(world, 0, world->node_count - 1);

    for (int i = 0; i < world->node_count; i++) {
        struct node *node = &world->nodes[(first + i) % world->node_count];
        if (whom && !node_set_has(whom, (node_t)node->index))
            continue;
        ask_status(watcher, node, hurry);
        if (gap)
            world_run(world, between(world, 0, gap));
    }
    verdict_free(&watcher->verdict);
    reports_judge(&watcher->reports, &watcher->verdict);
    return watcher->verdict.unsettled.count == 0 && watcher->verdict.deferring.count == 0;
}

bool is_settled_now(struct history *history)
{
    struct watcher watcher;

    watcher_begin(&watcher, history->world);
    bool settled = ask_round(&watcher, NULL, false, 0);
    watcher_end(&watcher);
    return settled;
}

static void fail_with_reason(struct watcher *watcher)
{
    struct verdict verdict = {.reasons = json_array()};

    reports_judge(&watcher->reports, &verdict);
    char *reasons = json_dumps(verdict.reasons, 0);
    world_fail(watcher->world, "routing does not settle: %s", reasons);
    free(reasons);
    verdict_free(&verdict);
}

bool wait_like_ctl(struct history *history, usec_t timeout)
{
    struct world *world = history->world;
    usec_t started = world->now;
    usec_t gap = chance(world, 0.5) ? 100 : 10 * MILLISECOND;
    struct watcher watcher;

    watcher_begin(&watcher, world);
    const struct verdict *verdict = &watcher.verdict;
    bool settled = ask_round(&watcher, NULL, false, gap);
    while (!settled && !world->has_failed && world->now < started + timeout) {
        bool hurry = verdict->unsettled.count == 0;
        usec_t pause = hurry ? 1 : 1 + (world->now - started) / 4;
        world_run(world, pause < PAUSE_MAX ? pause : between(world, 1, PAUSE_MAX));
        settled =
            ask_round(&watcher, hurry ? &verdict->deferring : &verdict->unsettled, hurry, gap);
    }
    if (!settled)
        fail_with_reason(&watcher);
    watcher_end(&watcher);
    return settled;
}
