/* Reads JSON in bulk: routing messages and table dumps, tens of millions of entries in a large lab.
 *
 * One pass checks the syntax and lays the values out as a flat array of tokens that point into the
 * text, so nothing is allocated or copied per value. All other JSON goes through jansson.
 * Every accessor takes NULL, so lookups can be chained and checked once. */
#pragma once

#include "common/base/buffer.h"
#include "common/network/cost.h"
#include "common/network/names.h"

enum token_type {
    TOKEN_NULL,
    TOKEN_FALSE,
    TOKEN_TRUE,
    TOKEN_NUMBER,
    TOKEN_STRING,
    TOKEN_ARRAY,
    TOKEN_OBJECT,
};

/* A container is followed by its children; those of an object alternate key and value. */
struct token {
    const char *text; /* the value as written, quotes and brackets included */
    uint32_t length;
    uint32_t span : 28; /* this token and all inside it */
    uint32_t type : 3;
    uint32_t escaped : 1;
};

enum { SCAN_DEPTH_MAX = 16, DEEP_SCAN_DEPTH_MAX = 256 };

/* Zeroed is empty. Reused from one text to the next. */
struct scanner {
    struct token *tokens;
    size_t capacity;
};

/* The outermost value, valid until the next scan and as long as the text; NULL if not JSON, or if
 * it nests deeper than `deepest`, which is DEEP_SCAN_DEPTH_MAX at most. */
const struct token *scan_to_depth(struct scanner *scanner, const char *text, size_t length,
                                  size_t deepest);
void scanner_free(struct scanner *scanner);

/* For what may come from the wire. */
static inline const struct token *scan(struct scanner *scanner, const char *text, size_t length)
{
    return scan_to_depth(scanner, text, length, SCAN_DEPTH_MAX);
}

static inline bool token_is(const struct token *token, enum token_type type)
{
    return token && token->type == type;
}

/* For an optional value, where null is as good as none. */
static inline const struct token *token_given(const struct token *token)
{
    return token_is(token, TOKEN_NULL) ? NULL : token;
}

/* Also true for null, [] and {}, which some encoders write for any empty container. */
static inline bool token_holds(const struct token *token, enum token_type container)
{
    return token && (token->type == container || token->type == TOKEN_NULL ||
                     (token->type >= TOKEN_ARRAY && token->span == 1));
}

/* The child after `previous`, or the first if that is NULL; NULL at the end. */
static inline const struct token *token_next(const struct token *parent,
                                             const struct token *previous)
{
    if (!parent)
        return NULL;
    const struct token *next = previous ? previous + previous->span : parent + 1;
    return next < parent + parent->span ? next : NULL;
}

#define TOKEN_FOREACH(child, parent)                                                               \
    for (const struct token *(child) = token_next(parent, NULL); (child);                          \
         (child) = token_next(parent, child))

/* The key after `previous` in an object. Its value is the token `key + 1`. */
static inline const struct token *token_next_key(const struct token *object,
                                                 const struct token *previous)
{
    return token_is(object, TOKEN_OBJECT) ? token_next(object, previous ? previous + 1 : NULL)
                                          : NULL;
}

static inline const struct token *token_member(const struct token *object, const char *key)
{
    size_t length = strlen(key);

    if (!token_is(object, TOKEN_OBJECT))
        return NULL;
    for (const struct token *at = object + 1; at < object + object->span; at += 1 + at[1].span)
        if (at->length == length + 2 && memcmp(at->text + 1, key, length) == 0)
            return at + 1;
    return NULL;
}

/* Puts the first `count` items of an array into `items`, with NULL for those it lacks. */
static inline void token_items(const struct token *array, const struct token **items, size_t count)
{
    const struct token *item = token_is(array, TOKEN_ARRAY) ? token_next(array, NULL) : NULL;

    for (size_t i = 0; i < count; i++) {
        items[i] = item;
        if (item)
            item = token_next(array, item);
    }
}

bool token_equals(const struct token *string, const char *text);
bool token_unescape(const struct token *string, struct buffer *out);

/* Whole numbers from 0 to 2^63 - 1; up to 2^53 also as 1.0 or 1e3. */
bool token_count(const struct token *number, uint64_t *count);

static inline uint64_t token_count_or(const struct token *object, const char *key,
                                      uint64_t fallback)
{
    uint64_t count;

    return token_count(token_member(object, key), &count) ? count : fallback;
}

static inline bool token_says(const struct token *object, const char *key)
{
    return token_is(token_member(object, key), TOKEN_TRUE);
}

/* A number from 0 up in thousandths; null gives COST_INFINITY. */
bool token_cost(const struct token *number, cost_t *cost);

/* Adds the name to the table if need be. NO_NODE if it is no valid name or the table is full. */
node_t token_node(const struct token *string, struct names *names);

/* Returns false, with the error "FIELD must be EXPECTED, not VALUE" or "FIELD is missing". */
bool token_refuse(struct error *error, const char *field, const struct token *value,
                  const char *expected);

/* A jansson value with a reference of its own, or NULL. */
json_t *token_json(const struct token *token);
