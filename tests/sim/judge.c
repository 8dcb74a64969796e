/* What each mode promises. */
#include "tests/sim/history.h"

#include "common/json.h"
#include "tests/sim/truth.h"

void judge_counters(struct history *history, const struct node *node)
{
    const struct counters *counters = &node->router->counters;

    if (counters->malformed)
        world_fail(history->world, "%s took a router's message for malformed", node->name);
}

void judge_least_cost(struct history *history)
{
    struct world *world = history->world;
    bool has_limit =
        history->settings.protocol == PROTOCOL_DV || history->settings.protocol == PROTOCOL_RIP;
    struct matrix links = working_links(history);
    struct matrix least = least_costs(&links, world->node_count);

    NODE_FOREACH (from, world) {
        NODE_FOREACH (to, world) {
            if (!from->router || from == to)
                continue;
            struct way way = best_way(&links, &least, from, to);
            if (has_limit && way.cost >= history->settings.infinity)
                way = (struct way){.cost = COST_INFINITY};
            expect_way(history, from, to, way);
        }
    }
}
