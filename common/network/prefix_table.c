#include "common/network/prefix_table.h"

#include "common/base/memory.h"

struct trie_node {
    struct prefix prefix;
    uint32_t number;      /* NO_MATCH: only a fork, which has both children */
    uint32_t children[2]; /* by the bit that follows the prefix */
};

static unsigned bit_at(const struct prefix *prefix, unsigned index)
{
    return prefix->bits[index / 64 % 2] >> (63 - index % 64) & 1;
}

void prefix_table_free(struct prefix_table *table)
{
    free(table->nodes);
    *table = (struct prefix_table){0};
}

uint32_t prefix_table_match(const struct prefix_table *table, const struct prefix *address)
{
    uint32_t longest = NO_MATCH;

    for (uint32_t at = table->roots[address->version == 6]; at;) {
        const struct trie_node *node = &table->nodes[at];
        if (node->number != NO_MATCH) {
            if (!prefix_covers(&node->prefix, address))
                break;
            longest = node->number;
        }
        at = node->children[bit_at(address, node->prefix.length)];
    }
    return longest;
}

static uint32_t add_node(struct prefix_table *table, struct prefix prefix)
{
    uint32_t at = table->spare ? table->spare : ++table->used;

    table->spare = table->spare ? table->nodes[at].children[0] : 0;
    table->nodes[at] = (struct trie_node){.prefix = prefix, .number = NO_MATCH};
    return at;
}

/* Where the prefix hangs or would hang, and where its parent hangs, if it has one. */
static uint32_t *find_place(struct prefix_table *table, const struct prefix *prefix,
                            uint32_t **parents)
{
    uint32_t *place = &table->roots[prefix->version == 6];

    for (*parents = NULL; *place;) {
        struct trie_node *node = &table->nodes[*place];
        if (node->prefix.length == prefix->length || !prefix_covers(&node->prefix, prefix))
            break;
        *parents = place;
        place = &node->children[bit_at(prefix, node->prefix.length)];
    }
    return place;
}

uint32_t prefix_table_find(struct prefix_table *table, const struct prefix *prefix)
{
    uint32_t *parents;
    uint32_t at = *find_place(table, prefix, &parents);

    return at && prefix_equals(&table->nodes[at].prefix, prefix) ? table->nodes[at].number
                                                                 : NO_MATCH;
}

/* Puts a node for what the prefix shares with the one at `place` above that one. Returns where the
 * prefix hangs then. */
static uint32_t *fork_at(struct prefix_table *table, uint32_t *place, const struct prefix *prefix)
{
    uint32_t below = *place;
    const struct prefix *other = &table->nodes[below].prefix;
    unsigned agreed = prefix_agreement(prefix, other);
    unsigned shared = agreed < prefix->length ? agreed : prefix->length;

    *place = add_node(table, prefix_cut(prefix, shared));
    uint32_t *children = table->nodes[*place].children;
    children[bit_at(other, shared)] = below;
    return shared == prefix->length ? place : &children[bit_at(prefix, shared)];
}

void prefix_table_set(struct prefix_table *table, const struct prefix *prefix, uint32_t number)
{
    uint32_t *parents;

    table->last_address = (struct prefix){0};
    RESERVE(table->nodes, table->capacity, (size_t)table->used + 3);
    uint32_t *place = find_place(table, prefix, &parents);
    if (*place && !prefix_equals(&table->nodes[*place].prefix, prefix))
        place = fork_at(table, place, prefix);
    if (!*place)
        *place = add_node(table, *prefix);
    table->count += table->nodes[*place].number == NO_MATCH;
    table->nodes[*place].number = number;
}

/* A node that holds no prefix and is no fork gives its place to its child. */
static void prune(struct prefix_table *table, uint32_t *place)
{
    uint32_t at = *place;
    struct trie_node *node = &table->nodes[at];

    if (node->number != NO_MATCH || (node->children[0] && node->children[1]))
        return;
    *place = node->children[0] | node->children[1];
    node->children[0] = table->spare;
    table->spare = at;
}

void prefix_table_remove(struct prefix_table *table, const struct prefix *prefix)
{
    uint32_t *parents;
    uint32_t *place = find_place(table, prefix, &parents);

    if (!*place || !prefix_equals(&table->nodes[*place].prefix, prefix))
        return;
    table->last_address = (struct prefix){0};
    table->count -= table->nodes[*place].number != NO_MATCH;
    table->nodes[*place].number = NO_MATCH;
    prune(table, place);
    if (parents)
        prune(table, parents);
}
