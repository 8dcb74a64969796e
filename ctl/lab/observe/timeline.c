#include "ctl/lab/observe/timeline.h"

#include "common/base/memory.h"

static bool is_before(const struct held_line *a, const struct held_line *b)
{
    return a->time != b->time ? a->time < b->time : a->arrival < b->arrival;
}

void timeline_add(struct timeline *timeline, usec_t time, node_t router, const char *text)
{
    struct held_line line = {time, timeline->arrivals++, router, text_copy(text)};
    size_t at = timeline->count++;

    RESERVE(timeline->heap, timeline->capacity, timeline->count);
    for (; at > 0 && is_before(&line, &timeline->heap[(at - 1) / 2]); at = (at - 1) / 2)
        timeline->heap[at] = timeline->heap[(at - 1) / 2];
    timeline->heap[at] = line;
}

usec_t timeline_next(const struct timeline *timeline)
{
    return timeline->count ? timeline->heap[0].time : NEVER;
}

struct held_line timeline_take(struct timeline *timeline)
{
    struct held_line *heap = timeline->heap;
    struct held_line earliest = heap[0];
    struct held_line last = heap[--timeline->count];
    size_t at = 0;

    for (size_t child; (child = 2 * at + 1) < timeline->count; at = child) {
        child += child + 1 < timeline->count && is_before(&heap[child + 1], &heap[child]);
        if (!is_before(&heap[child], &last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return earliest;
}

void timeline_free(struct timeline *timeline)
{
    for (size_t i = 0; i < timeline->count; i++)
        free(timeline->heap[i].text);
    free(timeline->heap);
    *timeline = (struct timeline){0};
}
