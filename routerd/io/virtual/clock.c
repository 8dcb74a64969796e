/* The clock moves only while some errand waits, and stops at the very instant at which the first
 * of them is over. So a run does not depend on how fast the machine is. */
#include "common/base/clock.h"
#include "routerd/io/virtual/host.h"

/* Of real time, before other clients are heard again. */
#define SLICE (5 * MILLISECOND)
enum { TURNS_AT_ONCE = 64 };

static bool is_worth_asking(struct virtual_host *host)
{
    return host->has_failed_program || world_is_at_rest(&host->world, &host->witness);
}

/* True if routing has come to rest, and somebody waits for that. The search for rest must see every
 * turn, and whoever looks at the lab must find no instant half done. */
static bool run_slice(struct virtual_host *host, usec_t until, bool seeks_rest)
{
    struct world *world = &host->world;
    usec_t give_way_at = clock_now() + SLICE;
    bool is_at_rest = seeks_rest && is_worth_asking(host);
    bool gives_way = false;

    for (size_t turn = 1;; turn++) {
        usec_t next = timers_next(&world->agenda);
        if (is_at_rest || gives_way || host->has_ended_errand)
            until = world->now;
        if (next > until || next == NEVER || world->has_failed)
            break;
        world_run_until(world, next, 1);
        is_at_rest = seeks_rest && is_worth_asking(host);
        gives_way |= turn % TURNS_AT_ONCE == 0 && clock_now() > give_way_at;
    }
    world_run_until(world, until, 0);
    return is_at_rest;
}

bool host_run_clock(struct virtual_host *host)
{
    struct world *world = &host->world;
    bool is_awaited = false;
    bool seeks_rest = false;
    usec_t until = NEVER;
    struct errand *errand;

    TAILQ_FOREACH (errand, &host->errands, others) {
        if (!errand->moves_clock)
            continue;
        is_awaited = true;
        until = errand->has_news ? world->now : until;
        seeks_rest |= errand->ends_at_rest;
        until = errand->until < until ? errand->until : until;
    }
    if (!is_awaited)
        return false;
    host->has_ended_errand = host->has_failed_program = host->witness.found_rest = false;
    bool is_at_rest = run_slice(host, until, seeks_rest);
    host->page->now = world->now;
    for (struct errand *next = TAILQ_FIRST(&host->errands); (errand = next);) {
        next = TAILQ_NEXT(errand, others);
        if (errand->moves_clock && (errand->until <= world->now || errand->has_news ||
                                    (errand->ends_at_rest && is_at_rest)))
            errand_end(errand);
    }
    return true;
}
