#include "ctl/lab/observe/history.h"

#include "common/base/memory.h"

enum { RING_SIZE = 4096, CHANGE_BYTES_MAX = 96 << 20 };

static void free_change(struct change *change)
{
    for (size_t i = 0; i < change->count; i++)
        free(change->records[i].json);
    free(change->records);
}

static void add_to_ring(struct history *history, struct record record)
{
    bool is_traffic = record.kind == KIND_MESSAGE || record.kind == KIND_PACKET;
    struct ring *ring = &history->rings[record.kind == KIND_ROUTE ? RING_ROUTES
                                        : is_traffic              ? RING_TRAFFIC
                                                                  : RING_REST];

    if (!ring->records)
        ring->records = allocate(RING_SIZE, sizeof *ring->records);
    struct record *slot = &ring->records[ring->added++ % RING_SIZE];
    free(slot->json);
    *slot = record;
    slot->json = text_copy(record.json);
}

static void add_to_change(struct change *change, struct record record)
{
    change->messages += record.kind == KIND_MESSAGE;
    change->route_changes += record.kind == KIND_ROUTE;
    change->last_news_at = record.time;
    change->bytes += sizeof record + strlen(record.json);
    change->is_partial |= change->bytes > CHANGE_BYTES_MAX;
    if (change->bytes > CHANGE_BYTES_MAX)
        return;
    record.json = text_copy(record.json);
    RESERVE(change->records, change->capacity, change->count + 1);
    change->records[change->count++] = record;
}

bool history_add(struct history *history, const struct lab_event *event)
{
    struct change *change = &history->change;
    bool is_routing = event->kind != KIND_PACKET && event->kind != KIND_CIRCUIT;
    bool is_news = is_routing && event->kind != KIND_LOST &&
                   (event->kind != KIND_MESSAGE || history->rounds_are_changes);

    buffer_truncate(&history->json, 0);
    event_write_json(event, &history->json);
    struct record record = {++history->count, event->time,        event->kind,
                            event->router,    event->destination, history->json.data};
    history->route_changes += event->kind == KIND_ROUTE;
    add_to_ring(history, record);
    if (is_news && event->time > change->ended_at) {
        free_change(change);
        *change = (struct change){
            .number = change->number + 1, .began_at = event->time, .ended_at = NEVER};
    }
    if (is_routing && event->time <= change->ended_at)
        add_to_change(change, record);
    /* A loss is told when the router has room again, which may be after the change has ended. */
    change->is_partial |= event->kind == KIND_LOST;
    return is_news;
}

void history_end_change(struct history *history, usec_t time)
{
    if (history->change.ended_at == NEVER)
        history->change.ended_at = time;
}

static int compare_numbers(const void *a, const void *b)
{
    uint64_t first = (*(const struct record *const *)a)->number;
    uint64_t second = (*(const struct record *const *)b)->number;

    return (first > second) - (first < second);
}

const struct record **history_latest(const struct history *history, uint64_t after,
                                     const size_t most[RING_COUNT])
{
    const struct record **list = allocate(RING_COUNT * RING_SIZE + 1, sizeof *list);
    size_t count = 0;

    for (size_t which = 0; which < RING_COUNT; which++) {
        const struct ring *ring = &history->rings[which];
        for (size_t back = 1; back <= ring->added && back <= RING_SIZE && back <= most[which];
             back++) {
            const struct record *record = &ring->records[(ring->added - back) % RING_SIZE];
            if (record->number > after)
                list[count++] = record;
        }
    }
    qsort(list, count, sizeof *list, compare_numbers);
    return list;
}

void history_free(struct history *history)
{
    for (struct ring *ring = history->rings; ring < history->rings + RING_COUNT; ring++) {
        for (size_t i = 0; ring->records && i < RING_SIZE; i++)
            free(ring->records[i].json);
        free(ring->records);
    }
    free_change(&history->change);
    buffer_free(&history->json);
}
