#include "routerd/core/timer.h"

static bool is_earlier(const void *a, const void *b)
{
    return (*(struct timer *const *)a)->deadline < (*(struct timer *const *)b)->deadline;
}

static void note_position(const void *item, size_t index)
{
    (*(struct timer *const *)item)->position = index + 1;
}

static const struct heap_kind by_deadline = {sizeof(struct timer *), is_earlier, note_position};

void timer_set(struct timers *timers, struct timer *timer, usec_t deadline)
{
    timer->deadline = deadline;
    if (timer_is_set(timer))
        heap_replace(&timers->heap, &by_deadline, timer->position - 1, &timer);
    else
        heap_add(&timers->heap, &by_deadline, &timer);
}

void timer_cancel(struct timers *timers, struct timer *timer)
{
    if (timer_is_set(timer))
        heap_remove(&timers->heap, &by_deadline, timer->position - 1);
    timer->position = 0;
}

void timers_cancel_within(struct timers *timers, const void *block, size_t size)
{
    for (size_t i = 0; i < timers->heap.count;) {
        struct timer *timer = ((struct timer **)timers->heap.items)[i++];
        if ((uintptr_t)timer - (uintptr_t)block < size) {
            timer_cancel(timers, timer);
            i = 0; /* the others have moved */
        }
    }
}

static struct timer *earliest(const struct timers *timers)
{
    return *(struct timer **)timers->heap.items;
}

usec_t timers_next(const struct timers *timers)
{
    return timers->heap.count ? earliest(timers)->deadline : NEVER;
}

void timers_run_first(struct timers *timers)
{
    struct timer *due = earliest(timers);

    timer_cancel(timers, due);
    due->fire(due->owner);
}

void timers_run(struct timers *timers, usec_t now)
{
    while (timers->heap.count && earliest(timers)->deadline <= now)
        timers_run_first(timers);
}

void timers_free(struct timers *timers)
{
    heap_free(&timers->heap);
}
