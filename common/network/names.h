/* Names of destinations, and a table that gives each a small number so that all else can use
 * arrays. A destination is a router, or a prefix written as prefix.h does. */
#pragma once

#include "common/base/arena.h"
#include "common/base/buffer.h"
#include "common/base/json.h"
#include "common/base/text.h"

#include <stddef.h>
#include <stdint.h>

enum { NAME_MAX_BYTES = 128, ROUTERS_MAX = 100000, PREFIXES_MAX = 200000 };

/* All of a lab's prefixes may be replaced at once, before a router has forgotten the old ones. */
enum { PREFIX_NAMES_MAX = 2 * PREFIXES_MAX };

/* A name's number in one `struct names`: 0, 1, 2... in the order of first sight. */
typedef uint32_t node_t;
#define NO_NODE UINT32_MAX

/* Printable UTF-8 of 1 to NAME_MAX_BYTES bytes. */
bool name_check(const char *name, size_t length, struct error *error);

/* 64-bit FNV-1a: a router's address in data packets. */
uint64_t name_hash(const char *name, size_t length);

/* A zeroed table is empty. Every router holds every name, so each byte for a name counts. */
struct names {
    size_t count; /* of numbers, vacant ones included */
    size_t prefix_count;
    size_t vacant_count;
    node_t next_vacant; /* none is lower */
    size_t capacity;    /* arrays by node do well to have as much */
    arena_item *items;  /* by node: a byte with the length and NAME_IS_PREFIX, and then the text */
    struct arena texts;
    uint32_t *slots; /* open addressing: some bits of the hash and a node plus one, or 0 */
    size_t slot_count;
};

enum { NAME_IS_PREFIX = 0x80 };

void names_reserve(struct names *names, size_t capacity);
void names_free(struct names *names);

/* NO_NODE if the name is not valid, has the hash of another, or is one too many of its kind. */
node_t names_add(struct names *names, const char *name, size_t length);
node_t names_add_text(struct names *names, const char *name);
void names_add_all(struct names *names, const struct names *others);

/* Exchanges the numbers of two names. */
void names_swap(struct names *names, node_t a, node_t b);

/* Numbers them anew, in the order of name_compare. */
void names_sort(struct names *names);

node_t names_find(const struct names *names, const char *name);
node_t names_find_hash(const struct names *names, uint64_t hash);

/* The closest near miss of a name that is not among them, with its phrase. */
struct suggestion names_suggest(const struct names *names, const char *typed);

/* The length of the first name in R,R... Names may hold commas, so the longest known one counts. */
size_t names_first_in_list(const struct names *names, const char *text);

/* Forgets all other names. Their numbers are vacant until names_add gives them out again. */
struct node_set;
void names_keep(struct names *names, const struct node_set *kept);

/* Stays put until names_keep or names_free. */
static inline const char *names_text(const struct names *names, node_t node)
{
    return (const char *)arena_at(&names->texts, names->items[node]) + 1;
}

static inline bool names_is_vacant(const struct names *names, node_t node)
{
    return names->vacant_count && *names_text(names, node) == '\0';
}

static inline size_t names_length(const struct names *names, node_t node)
{
    return 1 + (size_t)(names_text(names, node)[-1] & (NAME_IS_PREFIX - 1));
}

static inline uint64_t names_hash(const struct names *names, node_t node)
{
    return name_hash(names_text(names, node), names_length(names, node));
}

static inline bool names_is_prefix(const struct names *names, node_t node)
{
    return names->prefix_count && names_text(names, node)[-1] & NAME_IS_PREFIX;
}

/* As a JSON string. */
void buffer_add_name(struct buffer *out, const struct names *names, node_t node);

static inline size_t names_in_use(const struct names *names)
{
    return names->count - names->vacant_count;
}

static inline size_t names_router_count(const struct names *names)
{
    return names_in_use(names) - names->prefix_count;
}

/* The order in which people list names: r2 before r10. */
int name_compare(const char *a, const char *b);

/* The same for qsort, on an array of texts. */
int name_compare_items(const void *a, const void *b);

/* Puts a JSON list of names in that order. */
void json_sort_names(json_t *names);
