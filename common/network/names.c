#include "common/network/names.h"

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/network/node_set.h"
#include "common/network/prefix.h"

#include <string.h>

enum { NODE_BITS = 19, NODE_MASK = (1 << NODE_BITS) - 1 };
_Static_assert(ROUTERS_MAX + PREFIX_NAMES_MAX < NODE_MASK, "a slot must hold every node");

bool name_check(const char *name, size_t length, struct error *error)
{
    if (length == 0)
        return fail(error, "a router's name must not be empty");
    if (length > NAME_MAX_BYTES)
        return fail(error, "name \"%.32s...\" has %zu bytes; the limit is %d", name, length,
                    NAME_MAX_BYTES);
    for (size_t at = 0, size; at < length; at += size) {
        uint32_t character;
        size = 1;
        if (name[at] >= ' ' && name[at] <= '~')
            continue;
        size = utf8_decode(name + at, length - at, &character);
        if (!size || !character_is_printable(character))
            return fail(error, "name \"%.*s\" is not printable UTF-8", (int)length, name);
    }
    return true;
}

uint64_t name_hash(const char *name, size_t length)
{
    uint64_t hash = 0xcbf29ce484222325u;

    for (size_t i = 0; i < length; i++)
        hash = (hash ^ (unsigned char)name[i]) * 0x100000001b3u;
    return hash;
}

void names_free(struct names *names)
{
    arena_free(&names->texts);
    free(names->items);
    free(names->slots);
    *names = (struct names){0};
}

/* The search for a name: where it stands, and the bits that most other names' slots lack. */
struct probe {
    size_t at;
    uint32_t tag;
};

static struct probe probe_begin(const struct names *names, uint64_t hash)
{
    uint64_t mixed = random_mix(hash);

    return (struct probe){(size_t)((mixed >> 32) * names->slot_count >> 32),
                          (uint32_t)mixed & ~(uint32_t)NODE_MASK};
}

/* The next node that may be the one; or NO_NODE, with the probe at a free slot. */
static inline node_t probe_next(const struct names *names, struct probe *probe)
{
    for (uint32_t slot; names->slots && (slot = names->slots[probe->at]);) {
        if (++probe->at == names->slot_count)
            probe->at = 0;
        if ((slot & ~(uint32_t)NODE_MASK) == probe->tag)
            return (slot & NODE_MASK) - 1;
    }
    return NO_NODE;
}

static void index_node(struct names *names, node_t node, uint64_t hash)
{
    struct probe probe = probe_begin(names, hash);

    while (probe_next(names, &probe) != NO_NODE)
        continue;
    names->slots[probe.at] = probe.tag | (node + 1);
}

node_t names_find_hash(const struct names *names, uint64_t hash)
{
    struct probe probe = probe_begin(names, hash);
    node_t node;

    while ((node = probe_next(names, &probe)) != NO_NODE && names_hash(names, node) != hash)
        continue;
    return node;
}

static node_t find_text(const struct names *names, const char *name, size_t length, uint64_t hash)
{
    struct probe probe = probe_begin(names, hash);
    node_t node;

    while (
        (node = probe_next(names, &probe)) != NO_NODE &&
        (names_length(names, node) != length || memcmp(names_text(names, node), name, length) != 0))
        continue;
    return node;
}

node_t names_find(const struct names *names, const char *name)
{
    size_t length = strlen(name);
    node_t node = find_text(names, name, length, name_hash(name, length));
    AUTO_FREE char *composed = node == NO_NODE ? text_composed(name) : NULL;

    if (composed)
        node = names_find(names, composed);
    return node;
}

static uint32_t *slot_of(const struct names *names, node_t node)
{
    struct probe probe = probe_begin(names, names_hash(names, node));

    while (probe_next(names, &probe) != node)
        continue;
    return &names->slots[(probe.at ? probe.at : names->slot_count) - 1];
}

void names_swap(struct names *names, node_t a, node_t b)
{
    uint32_t *slots[] = {slot_of(names, a), slot_of(names, b)};
    arena_item item = names->items[a];

    *slots[0] ^= (a + 1) ^ (b + 1);
    *slots[1] ^= (a + 1) ^ (b + 1);
    names->items[a] = names->items[b];
    names->items[b] = item;
}

size_t names_first_in_list(const struct names *names, const char *text)
{
    for (size_t length = strnlen(text, NAME_MAX_BYTES); length > 0; length--)
        if ((text[length] == ',' || !text[length]) &&
            names_find_hash(names, name_hash(text, length)) != NO_NODE)
            return length;
    return strcspn(text, ",");
}

static void index_all(struct names *names)
{
    free(names->slots);
    names->slot_count = names->capacity + names->capacity / 2 + 1;
    names->slots = allocate(names->slot_count, sizeof *names->slots);
    for (node_t node = 0; node < names->count; node++)
        if (!names_is_vacant(names, node))
            index_node(names, node, names_hash(names, node));
}

void names_reserve(struct names *names, size_t capacity)
{
    if (capacity <= names->capacity)
        return;
    RESERVE_EXACTLY(names->items, names->capacity, capacity);
    index_all(names);
}

static bool is_prefix_text(const char *name, size_t length)
{
    struct prefix_text copy = {""};
    struct prefix prefix;

    return length < sizeof copy.text && memchr(name, '/', length) &&
           prefix_from_name(memcpy(copy.text, name, length), &prefix);
}

static arena_item store_text(struct names *names, const char *name, size_t length, bool is_prefix)
{
    arena_item item = arena_add(&names->texts, length + 2);
    unsigned char *bytes = arena_at(&names->texts, item);

    bytes[0] = (unsigned char)((length - 1) | (is_prefix ? NAME_IS_PREFIX : 0));
    memcpy(bytes + 1, name, length);
    bytes[length + 1] = '\0';
    return item;
}

void names_keep(struct names *names, const struct node_set *kept)
{
    struct names old = *names;

    names->texts = (struct arena){0};
    names->prefix_count = names->vacant_count = names->next_vacant = 0;
    arena_item vacancy = store_text(names, "", 1, false);
    for (node_t node = 0; node < names->count; node++) {
        bool is_kept = node_set_has(kept, node) && !names_is_vacant(&old, node);
        bool is_prefix = is_kept && names_is_prefix(&old, node);
        names->items[node] =
            is_kept ? store_text(names, names_text(&old, node), names_length(&old, node), is_prefix)
                    : vacancy;
        names->prefix_count += is_prefix;
        names->vacant_count += !is_kept;
    }
    arena_free(&old.texts);
    index_all(names);
}

static node_t take_number(struct names *names)
{
    if (names->vacant_count == 0) {
        if (names->count == names->capacity)
            names_reserve(names, names->count + names->count / 4 + 16);
        return (node_t)names->count++;
    }
    while (!names_is_vacant(names, names->next_vacant))
        names->next_vacant++;
    names->vacant_count--;
    return names->next_vacant;
}

node_t names_add(struct names *names, const char *name, size_t length)
{
    uint64_t hash = name_hash(name, length);
    node_t node = find_text(names, name, length, hash);

    if (node != NO_NODE || names_find_hash(names, hash) != NO_NODE)
        return node;
    bool is_prefix = is_prefix_text(name, length);
    if ((is_prefix ? names->prefix_count == PREFIX_NAMES_MAX
                   : names_router_count(names) == ROUTERS_MAX) ||
        !name_check(name, length, IGNORE_ERROR))
        return NO_NODE;
    names->prefix_count += is_prefix;
    node = take_number(names);
    names->items[node] = store_text(names, name, length, is_prefix);
    index_node(names, node, hash);
    return node;
}

/* A name is printable, so only two characters need escaping. */
void buffer_add_name(struct buffer *out, const struct names *names, node_t node)
{
    char *at = buffer_room(out, 2 * names_length(names, node) + 2);

    *at++ = '"';
    for (const char *text = names_text(names, node); *text; text++) {
        if (*text == '"' || *text == '\\')
            *at++ = '\\';
        *at++ = *text;
    }
    *at++ = '"';
    buffer_end_at(out, at);
}

int name_compare(const char *a, const char *b)
{
    return strverscmp(a, b);
}

int name_compare_items(const void *a, const void *b)
{
    return name_compare(*(const char *const *)a, *(const char *const *)b);
}

node_t names_add_text(struct names *names, const char *name)
{
    return names_add(names, name, strlen(name));
}

void names_add_all(struct names *names, const struct names *others)
{
    for (node_t node = 0; node < others->count; node++)
        names_add_text(names, names_text(others, node));
}

void names_sort(struct names *names)
{
    const char **texts = allocate(names->count, sizeof *texts);
    struct names sorted = {0};

    for (node_t node = 0; node < names->count; node++)
        texts[node] = names_text(names, node);
    qsort(texts, names->count, sizeof *texts, name_compare_items);
    for (size_t i = 0; i < names->count; i++)
        names_add_text(&sorted, texts[i]);
    free(texts);
    names_free(names);
    *names = sorted;
}

struct suggestion names_suggest(const struct names *names, const char *typed)
{
    struct suggestion near = {.typed = typed};

    for (node_t node = 0; node < names->count; node++)
        suggestion_offer(&near, names_text(names, node));
    suggestion_phrase(&near);
    return near;
}

static int compare_json_names(const void *a, const void *b)
{
    return name_compare(json_string_value(*(json_t *const *)a),
                        json_string_value(*(json_t *const *)b));
}

void json_sort_names(json_t *names)
{
    json_array_sort(names, compare_json_names);
}
