/* Timers that live inside their owners, in one heap. The host needs only the earliest deadline. */
#pragma once

#include "common/base/heap.h"
#include "common/base/units.h"

/* Set `fire` and `owner`, zero the rest. Cancel it before freeing it. */
struct timer {
    void (*fire)(void *owner);
    void *owner;
    usec_t deadline;
    size_t position; /* in the heap, from 1; 0 when not set */
};

struct timers {
    struct heap heap; /* of pointers to them */
};

void timer_set(struct timers *timers, struct timer *timer, usec_t deadline);
void timer_cancel(struct timers *timers, struct timer *timer);

/* Cancels those that lie in this block of memory. */
void timers_cancel_within(struct timers *timers, const void *block, size_t size);

static inline bool timer_is_set(const struct timer *timer)
{
    return timer->position != 0;
}

/* Sets the timer unless it is due sooner already. */
static inline void timer_set_by(struct timers *timers, struct timer *timer, usec_t deadline)
{
    if (!timer_is_set(timer) || deadline < timer->deadline)
        timer_set(timers, timer, deadline);
}

/* NEVER if none is set. */
usec_t timers_next(const struct timers *timers);

/* Fires all that are due. One that is set for `now` or earlier while firing fires again. */
void timers_run(struct timers *timers, usec_t now);
/* Fires the earliest, of which there must be one. */
void timers_run_first(struct timers *timers);
void timers_free(struct timers *timers);

/* Lets `burst` things happen at once and then one every `interval`. Zeroed is full. */
struct rate_limit {
    usec_t spent_until;
};

static inline usec_t rate_limit_next(const struct rate_limit *rate_limit, usec_t interval,
                                     int burst)
{
    return rate_limit->spent_until - interval * (burst - 1);
}

static inline bool rate_limit_take(struct rate_limit *rate_limit, usec_t now, usec_t interval,
                                   int burst)
{
    if (now < rate_limit_next(rate_limit, interval, burst))
        return false;
    rate_limit->spent_until =
        (rate_limit->spent_until > now ? rate_limit->spent_until : now) + interval;
    return true;
}
