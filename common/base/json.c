#include "common/base/json.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <stdio.h>

static int append_to_buffer(const char *bytes, size_t length, void *buffer)
{
    buffer_add(buffer, bytes, length);
    return 0;
}

void buffer_add_json(struct buffer *buffer, const json_t *value)
{
    json_dump_callback(value ? value : json_null(), append_to_buffer, buffer,
                       JSON_STYLE | JSON_COMPACT);
}

void buffer_add_pretty_json(struct buffer *buffer, const json_t *value)
{
    json_dump_callback(value, append_to_buffer, buffer, JSON_STYLE | JSON_INDENT(2));
    buffer_add_char(buffer, '\n');
}

json_t *json_of_buffer(struct buffer *buffer)
{
    json_t *text = json_string(buffer_text(buffer));

    buffer_free(buffer);
    return text;
}

const char *json_text_or(const json_t *object, const char *key, const char *fallback)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : fallback;
}

struct scalar_text json_scalar_text(const json_t *value)
{
    struct scalar_text shown;
    AUTO(buffer) text = {0};

    if (json_is_string(value))
        buffer_add_text(&text, json_string_value(value));
    else if (json_is_boolean(value))
        buffer_add_text(&text, json_is_true(value) ? "on" : "off");
    else
        buffer_add_json(&text, value);
    /* The dots keep a cut text from parsing as something else. */
    snprintf(shown.text, sizeof shown.text, text.length < sizeof shown.text ? "%s" : "%.200s...",
             buffer_text(&text));
    return shown;
}

bool json_check_keys(const json_t *object, const char *const *known, struct error *error)
{
    if (!json_is_object(object))
        return fail(error, "expected a JSON object, not %s", json_scalar_text(object).text);
    MEMBER_FOREACH ((json_t *)object, key, value) {
        if (text_is_among(key, known))
            continue;
        struct suggestion near = {.typed = key};
        for (const char *const *word = known; *word; word++)
            suggestion_offer(&near, *word);
        return fail(error, "unknown key \"%s\"%s", key, suggestion_phrase(&near));
    }
    return true;
}

void json_merge_patch(json_t *target, const json_t *patch)
{
    MEMBER_FOREACH ((json_t *)patch, key, value) {
        if (json_is_null(value))
            json_object_del(target, key);
        else if (json_is_object(value))
            json_merge_patch(member_object(target, key), value);
        else
            json_object_set_new(target, key, json_deep_copy(value));
    }
}

json_t *json_merge_difference(const json_t *from, const json_t *to)
{
    json_t *patch = json_object();

    MEMBER_FOREACH ((json_t *)from, key, value)
        if (!json_object_get(to, key))
            json_object_set_new(patch, key, json_null());
    MEMBER_FOREACH ((json_t *)to, key, value) {
        json_t *old = json_object_get(from, key);
        if (json_equal(old, value))
            continue;
        json_object_set_new(patch, key,
                            json_is_object(old) && json_is_object(value)
                                ? json_merge_difference(old, value)
                                : json_deep_copy(value));
    }
    return patch;
}

json_t *json_keys(const json_t *object)
{
    json_t *keys = json_array();

    MEMBER_FOREACH ((json_t *)object, key, unused)
        json_array_append_new(keys, json_string_nocheck(key));
    return keys;
}

json_t *json_milliseconds(usec_t duration)
{
    return json_real((double)duration / MILLISECOND);
}

void buffer_add_joined(struct buffer *buffer, const json_t *names, const char *separator)
{
    for (size_t i = 0; i < json_array_size(names); i++)
        buffer_printf(buffer, "%s%s", i ? separator : "",
                      json_scalar_text(json_array_get(names, i)).text);
}

struct ranked {
    json_t *item;
    size_t index;
};

static int compare_ranked(const void *a, const void *b, void *compare)
{
    const struct ranked *first = a, *second = b;
    int order = (*(int (**)(const void *, const void *))compare)(&first->item, &second->item);

    return order ? order : (first->index > second->index) - (first->index < second->index);
}

void json_array_sort(json_t *array, int (*compare)(const void *, const void *))
{
    size_t count = json_array_size(array);
    AUTO_FREE struct ranked *items = allocate(count, sizeof *items);

    for (size_t i = 0; i < count; i++)
        items[i] = (struct ranked){json_incref(json_array_get(array, i)), i};
    qsort_r(items, count, sizeof *items, compare_ranked, &compare);
    for (size_t i = 0; i < count; i++)
        json_array_set_new(array, i, items[i].item);
}

double *json_sorted_numbers(const json_t *rows, const char *key, size_t *count)
{
    double *numbers = allocate(json_array_size(rows), sizeof *numbers);

    *count = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *value = json_object_get(json_array_get(rows, i), key);
        if (json_is_number(value))
            numbers[(*count)++] = json_number_value(value);
    }
    numbers_sort(numbers, *count);
    return numbers;
}
