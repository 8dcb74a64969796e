#include "ctl/lab/observe/timeline.h"

#include "common/base/memory.h"

static bool is_before(const void *left, const void *right)
{
    const struct held_line *a = left, *b = right;

    return a->time != b->time ? a->time < b->time : a->arrival < b->arrival;
}

static const struct heap_kind by_time = {sizeof(struct held_line), is_before, NULL};

void timeline_add(struct timeline *timeline, usec_t time, node_t router, const char *text)
{
    heap_add(&timeline->lines, &by_time,
             &(struct held_line){time, timeline->arrivals++, router, text_copy(text)});
}

usec_t timeline_next(const struct timeline *timeline)
{
    return timeline->lines.count ? ((struct held_line *)timeline->lines.items)->time : NEVER;
}

struct held_line timeline_take(struct timeline *timeline)
{
    struct held_line earliest = {0};

    heap_take(&timeline->lines, &by_time, &earliest);
    return earliest;
}

void timeline_free(struct timeline *timeline)
{
    while (timeline->lines.count)
        free(timeline_take(timeline).text);
    heap_free(&timeline->lines);
}
