#include "ctl/lab/observe/settling.h"

void settling_forget(struct settling *settling, const struct names *routers)
{
    reports_free(&settling->reports);
    reports_init(&settling->reports, routers);
    settling->stale_at = 0;
}

/* Asking takes the routers' time, so the longer they have been busy and the more there are to ask,
 * the longer the pause. */
static usec_t pause_before_asking(const struct settling *settling, usec_t now)
{
    usec_t by_time = 1 + (now - settling->started) / 16;
    usec_t by_count = 5 * MILLISECOND + (usec_t)settling->verdict.unsettled.count * 100;

    return by_time < by_count ? by_time : by_count;
}

struct settling_step settling_step(struct settling *settling, usec_t now)
{
    struct verdict *verdict = &settling->verdict;

    if (!settling->reports.by_router)
        return (struct settling_step){.action = SETTLING_ASK_ALL};
    if (!settling->stale_at)
        settling->stale_at = now + (200 + (usec_t)settling->reports.count) * MILLISECOND;
    verdict_free(verdict);
    reports_judge(&settling->reports, verdict);

    bool is_stale = now >= settling->stale_at;
    bool is_confirmed = settling->was_quiet || !verdict->caveats.has_daemons;
    settling->was_quiet = verdict_is_quiet(verdict);
    if (verdict->has_failed_program)
        return (struct settling_step){.action = SETTLING_PROGRAM_FAILED};
    if (settling->was_quiet)
        return (struct settling_step){.action = is_confirmed && !is_stale ? SETTLING_DONE
                                                                          : SETTLING_ASK_ALL};
    if (now >= settling->deadline + (verdict->unsettled.count ? 0 : SECOND))
        return (struct settling_step){.action = SETTLING_TIMED_OUT};
    if (verdict->unsettled.count == 0)
        return (struct settling_step){SETTLING_HURRY, 0, &verdict->deferring};
    bool asks_all = verdict->expects_newcomers || (is_stale && settling->rechecks_all);
    return (struct settling_step){asks_all ? SETTLING_ASK_ALL : SETTLING_ASK_SOME,
                                  pause_before_asking(settling, now),
                                  asks_all ? NULL : &verdict->unsettled};
}

json_t *settling_reasons(const struct settling *settling)
{
    AUTO(verdict) verdict = {.reasons = json_array()};

    reports_judge(&settling->reports, &verdict);
    return json_incref(verdict.reasons);
}

void settling_free(struct settling *settling)
{
    verdict_free(&settling->verdict);
    reports_free(&settling->reports);
}
