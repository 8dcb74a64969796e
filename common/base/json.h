/* Small additions to jansson. */
#pragma once

#include "common/base/buffer.h"
#include "common/base/units.h"

#include <jansson.h>

/* Fifteen digits print every link cost exactly, and 0.1 as 0.1. */
#define JSON_STYLE (JSON_REAL_PRECISION(15) | JSON_ENCODE_ANY)

/* Loops that declare their own variables. The outer `for`s, which do that, run once. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names to declare */
#define ITEM_FOREACH(list, index, item)                                                            \
    for (size_t index = 0; index != SIZE_MAX; index = SIZE_MAX)                                    \
        for (json_t * item; (item = json_array_get(list, index)); index++)
#define MEMBER_FOREACH(object, key, value)                                                         \
    for (const char *key = ""; key; key = NULL)                                                    \
        for (json_t *value = json_null(); value; value = NULL)                                     \
            json_object_foreach (object, key, value)
/* NOLINTEND(bugprone-macro-parentheses) */

void buffer_add_json(struct buffer *buffer, const json_t *value);

/* Indented, with a final newline: for files that people edit. */
void buffer_add_pretty_json(struct buffer *buffer, const json_t *value);

/* Its text as a string. Frees the buffer. */
json_t *json_of_buffer(struct buffer *buffer);

/* The text under `key`, or `fallback` if there is none. */
const char *json_text_or(const json_t *object, const char *key, const char *fallback);

/* Any value as a user would have typed it: a string without quotes, true as "on". */
struct scalar_text {
    char text[256];
};

struct scalar_text json_scalar_text(const json_t *value);

/* Refuses a key that is not in `known`, which ends with NULL, and suggests a near one. */
bool json_check_keys(const json_t *object, const char *const *known, struct error *error);

/* Objects merge, null removes a key, and anything else replaces (RFC 7386). */
void json_merge_patch(json_t *target, const json_t *patch);

/* The patch that turns `from`, which may be NULL, into `to`. */
json_t *json_merge_difference(const json_t *from, const json_t *to);

/* A list of the object's keys. */
json_t *json_keys(const json_t *object);

/* Milliseconds with at most three decimals. */
json_t *json_milliseconds(usec_t duration);

/* Appends a JSON list of names with `separator` between them. */
void buffer_add_joined(struct buffer *buffer, const json_t *names, const char *separator);

/* As qsort, so `compare` gets pointers to `json_t *`; but equal items keep their order. Takes NULL.
 */
void json_array_sort(json_t *array, int (*compare)(const void *, const void *));

/* Those under this key of a list's objects, least first. The caller frees them. */
double *json_sorted_numbers(const json_t *rows, const char *key, size_t *count);

/* Each gives 0, false or NULL for what is absent or of another type. */
static inline json_int_t member_count(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static inline double member_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline bool member_is_true(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static inline const char *item_text(const json_t *list, size_t index)
{
    return json_string_value(json_array_get(list, index));
}

/* Also if both lack the key. */
static inline bool members_are_equal(const json_t *a, const json_t *b, const char *key)
{
    return json_object_get(a, key) == json_object_get(b, key) ||
           json_equal(json_object_get(a, key), json_object_get(b, key));
}

/* The object under this key, which is made if there is none. */
static inline json_t *member_object(json_t *object, const char *key)
{
    if (!json_is_object(json_object_get(object, key)))
        json_object_set_new(object, key, json_object());
    return json_object_get(object, key);
}

/* Adds to a count that may not be there yet. */
static inline void member_add(json_t *object, const char *key, json_int_t more)
{
    json_object_set_new(object, key, json_integer(member_count(object, key) + more));
}
