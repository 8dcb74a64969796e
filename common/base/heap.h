/* A binary heap of items of any one type. The functions are inlined at each call, so a constant
 * `struct heap_kind` costs no more than a heap that was written for its type. */
#pragma once

#include "common/base/memory.h"

#include <stdbool.h>
#include <string.h>

/* Zeroed is empty. The first item comes before all others. */
struct heap {
    void *items;
    size_t count;
    size_t capacity;
};

struct heap_kind {
    size_t item_size;
    bool (*is_before)(const void *a, const void *b);
    void (*placed)(const void *item, size_t index); /* optional: for items that leave early */
};

#define HEAP_INLINE static inline __attribute__((always_inline))

HEAP_INLINE void *heap_at(const struct heap *heap, const struct heap_kind *kind, size_t index)
{
    return (char *)heap->items + index * kind->item_size;
}

HEAP_INLINE void heap_place(struct heap *heap, const struct heap_kind *kind, const void *item,
                            size_t index)
{
    memmove(heap_at(heap, kind, index), item, kind->item_size);
    if (kind->placed)
        kind->placed(item, index);
}

/* Drops the item at `index`, and puts this one, which lies outside the heap, where it belongs. */
HEAP_INLINE void heap_replace(struct heap *heap, const struct heap_kind *kind, size_t index,
                              const void *item)
{
    for (; index > 0 && kind->is_before(item, heap_at(heap, kind, (index - 1) / 2));
         index = (index - 1) / 2)
        heap_place(heap, kind, heap_at(heap, kind, (index - 1) / 2), index);
    for (size_t child; (child = 2 * index + 1) < heap->count; index = child) {
        child += child + 1 < heap->count &&
                 kind->is_before(heap_at(heap, kind, child + 1), heap_at(heap, kind, child));
        if (!kind->is_before(heap_at(heap, kind, child), item))
            break;
        heap_place(heap, kind, heap_at(heap, kind, child), index);
    }
    heap_place(heap, kind, item, index);
}

HEAP_INLINE void heap_add(struct heap *heap, const struct heap_kind *kind, const void *item)
{
    if (heap->count == heap->capacity)
        heap->items = array_reserve(heap->items, &heap->capacity, heap->count + 1, kind->item_size);
    heap_replace(heap, kind, heap->count++, item);
}

HEAP_INLINE void heap_remove(struct heap *heap, const struct heap_kind *kind, size_t index)
{
    if (index != --heap->count)
        heap_replace(heap, kind, index, heap_at(heap, kind, heap->count));
}

/* Moves the first item to `item`. False if there is none. */
HEAP_INLINE bool heap_take(struct heap *heap, const struct heap_kind *kind, void *item)
{
    if (heap->count == 0)
        return false;
    memcpy(item, heap->items, kind->item_size);
    heap_remove(heap, kind, 0);
    return true;
}

static inline void heap_free(struct heap *heap)
{
    free(heap->items);
    *heap = (struct heap){0};
}
