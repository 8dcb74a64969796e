#include "routerd/link/queue.h"

#include "common/base/memory.h"

#include <string.h>

enum { SMALLEST = 64 };

static size_t size_for(size_t length)
{
    size_t size = 0;

    while ((size_t)SMALLEST << size < length)
        size++;
    return size;
}

static size_t bytes_of(size_t size)
{
    return sizeof(struct packet_copy) + ((size_t)SMALLEST << size);
}

struct packet_copy *pool_copy(struct packet_pool *pool, const void *bytes, size_t length)
{
    size_t size = size_for(length);
    struct packet_copy *copy = pool->spare[size];

    if (copy)
        pool->spare[size] = copy->next;
    else
        copy = reallocate(NULL, 1, bytes_of(size));
    pool->bytes_in_use += bytes_of(size);
    *copy = (struct packet_copy){.length = (uint32_t)length};
    memcpy(copy->bytes, bytes, length);
    return copy;
}

void pool_return(struct packet_pool *pool, struct packet_copy *copy)
{
    size_t size = size_for(copy->length);

    pool->bytes_in_use -= bytes_of(size);
    copy->next = pool->spare[size];
    pool->spare[size] = copy;
}

void pool_free_spares(struct packet_pool *pool)
{
    for (size_t i = 0; i < POOL_SIZES; i++) {
        while (pool->spare[i]) {
            struct packet_copy *copy = pool->spare[i];
            pool->spare[i] = copy->next;
            free(copy);
        }
    }
}

void queue_add(struct packet_queue *queue, struct packet_copy *copy)
{
    copy->next = NULL;
    if (queue->first)
        queue->last->next = copy;
    else
        queue->first = copy;
    queue->last = copy;
    queue->count++;
    queue->bytes += copy->length;
}

struct packet_copy *queue_take(struct packet_queue *queue)
{
    struct packet_copy *copy = queue->first;

    queue->first = copy->next;
    queue->count--;
    queue->bytes -= copy->length;
    return copy;
}

static bool arrives_earlier(const void *left, const void *right)
{
    const struct packet_copy *a = *(struct packet_copy *const *)left;
    const struct packet_copy *b = *(struct packet_copy *const *)right;

    return a->time != b->time ? a->time < b->time : a->order < b->order;
}

static const struct heap_kind by_arrival = {sizeof(struct packet_copy *), arrives_earlier, NULL};

void delay_line_add(struct delay_line *line, struct packet_copy *copy)
{
    if (!copy->order)
        copy->order = ++line->last_order;
    heap_add(&line->copies, &by_arrival, &copy);
}

struct packet_copy *delay_line_take(struct delay_line *line)
{
    struct packet_copy *first = NULL;

    heap_take(&line->copies, &by_arrival, &first);
    return first;
}
