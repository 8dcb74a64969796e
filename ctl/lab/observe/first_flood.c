#include "ctl/lab/observe/first_flood.h"

#include "common/lab/launch.h"
#include "common/network/scan.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/task/interrupt.h"

enum { SAMPLE_MOST = 32, ROUTERS_PER_SAMPLED = 32 };
#define LOOK_INTERVAL (300 * MILLISECOND)
#define STALL_PER_ROUTER (3 * MILLISECOND)

/* A router that gives no figure has no first flood to wait for. */
static void add_percent(void *sum, const struct answer *answer)
{
    AUTO(scanner) scanner = {0};

    *(uint64_t *)sum +=
        token_count_or(scan(&scanner, answer->text, answer->length), "percent", 100);
}

static double sample_share(struct lab *lab)
{
    size_t count = lab->names.count / ROUTERS_PER_SAMPLED;
    node_t routers[SAMPLE_MOST];
    uint64_t sum = 0;

    count = count < SAMPLE_MOST ? count : SAMPLE_MOST;
    for (size_t i = 0; i < count; i++)
        routers[i] = (node_t)((2 * i + 1) * lab->names.count / (2 * count));
    lab_ask_many(lab, &(struct inquiry){.routers = routers,
                                        .count = count,
                                        .request = "{\"request\":\"progress\"}",
                                        .take = add_percent,
                                        .context = &sum});
    return (double)sum / (100.0 * (double)count);
}

void first_flood_await(struct lab *lab, usec_t deadline, struct progress *progress)
{
    usec_t routers = (usec_t)lab->names.count;
    usec_t advanced_at = lab_now(lab);
    double share = 0;

    while (routers >= LAUNCH_RANKED_FROM && share < 1 && !interrupted() &&
           lab_now(lab) < deadline && lab_now(lab) < advanced_at + routers * STALL_PER_ROUTER) {
        progress_show(progress, "routing settles", share);
        lab_await_lull(lab, &(struct lull){routers * 50, LOOK_INTERVAL, deadline});
        double latest = sample_share(lab);
        if (latest > share)
            advanced_at = lab_now(lab);
        share = latest;
    }
}
