/* Growing text, always NUL-terminated once written to. A zeroed buffer is empty. */
#pragma once

#include "common/base/memory.h"

#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct buffer {
    char *data;
    size_t length;
    size_t capacity;
};

void buffer_free(struct buffer *buffer);
void buffer_grow(struct buffer *buffer, size_t extra);
void buffer_truncate(struct buffer *buffer, size_t length);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2);
void buffer_add_number(struct buffer *buffer, uint64_t number);
void buffer_add_json_string(struct buffer *buffer, const char *text, size_t length);

static inline void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
    if (!buffer->data || buffer->length + length >= buffer->capacity)
        buffer_grow(buffer, length);
    memcpy(buffer->data + buffer->length, bytes, length);
    buffer->length += length;
    buffer->data[buffer->length] = '\0';
}

/* For writing in place: where up to `most` bytes may go. buffer_end_at must follow. */
static inline char *buffer_room(struct buffer *buffer, size_t most)
{
    if (!buffer->data || buffer->length + most >= buffer->capacity)
        buffer_grow(buffer, most);
    return buffer->data + buffer->length;
}

static inline void buffer_end_at(struct buffer *buffer, char *end)
{
    buffer->length = (size_t)(end - buffer->data);
    *end = '\0';
}

static inline void buffer_add_text(struct buffer *buffer, const char *text)
{
    buffer_add(buffer, text, strlen(text));
}

static inline void buffer_add_char(struct buffer *buffer, char character)
{
    buffer_add(buffer, &character, 1);
}

static inline void buffer_add_quoted(struct buffer *buffer, const char *text)
{
    buffer_add_json_string(buffer, text, strlen(text));
}

/* Adds the comma that JSON needs before an item, unless this is the first of its list. */
static inline void buffer_add_comma(struct buffer *buffer)
{
    if (buffer->length && buffer->data[buffer->length - 1] != '[' &&
        buffer->data[buffer->length - 1] != '{')
        buffer_add_char(buffer, ',');
}

/* A further member of a JSON object. */
static inline void buffer_add_count(struct buffer *buffer, const char *key, uint64_t count)
{
    buffer_add_text(buffer, ",\"");
    buffer_add_text(buffer, key);
    buffer_add_text(buffer, "\":");
    buffer_add_number(buffer, count);
}

static inline const char *buffer_text(const struct buffer *buffer)
{
    return buffer->data ? buffer->data : "";
}
