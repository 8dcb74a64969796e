/* Allocation that never returns NULL: a process that is out of memory says so and aborts. */
#pragma once

#include "common/base/error.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define NEVER_NULL __attribute__((returns_nonnull))

/* Local variables that are freed when their block is left, like jansson's json_auto_t. They must
 * have a value from the start. `AUTO(buffer) text = {0};` is a struct buffer, for buffer_free. */
#define AUTO(type) __attribute__((cleanup(type##_free))) struct type
#define AUTO_FREE __attribute__((cleanup(free_variable)))

static inline void free_variable(void *address)
{
    void *block;

    memcpy(&block, address, sizeof block);
    free(block);
}

/* Zeroed. */
void *allocate(size_t count, size_t size) NEVER_NULL;
void *reallocate(void *block, size_t count, size_t size) NEVER_NULL;

/* Makes room for `needed` items, zeroing the new ones, and returns the array. */
void *array_reserve(void *items, size_t *capacity, size_t needed, size_t size) NEVER_NULL;
#define RESERVE(items, capacity, needed)                                                           \
    ((items) = array_reserve(items, &(capacity), needed, sizeof *(items)))

/* The same without room to spare, for a caller that knows how the array will grow. */
void *array_reserve_exactly(void *items, size_t *capacity, size_t needed, size_t size) NEVER_NULL;
#define RESERVE_EXACTLY(items, capacity, needed)                                                   \
    ((items) = array_reserve_exactly(items, &(capacity), needed, sizeof *(items)))

char *text_copy(const char *text) NEVER_NULL;
char *text_copy_part(const char *text, size_t length) NEVER_NULL;
char *text_format(const char *format, ...) PRINTF_LIKE(1) NEVER_NULL;
