/* Prefixes with a number each, and the longest of them that covers an address.
 *
 * It is a binary trie for each IP version, in which a chain of nodes with one child each is one
 * node (Patricia). So n prefixes take fewer than 2n nodes, and a search visits no more nodes than
 * the address has bits. */
#pragma once

#include "common/network/prefix.h"

#define NO_MATCH UINT32_MAX

/* Zeroed is empty. */
struct prefix_table {
    struct trie_node *nodes; /* from 1; 0 stands for none */
    size_t capacity;
    uint32_t used;
    uint32_t spare; /* the first of those that are free again */
    uint32_t roots[2];
    size_t count; /* of prefixes */

    struct prefix last_address; /* none after a change */
    uint32_t last_match;
};

void prefix_table_free(struct prefix_table *table);

/* Adds the prefix, or replaces its number. */
void prefix_table_set(struct prefix_table *table, const struct prefix *prefix, uint32_t number);
void prefix_table_remove(struct prefix_table *table, const struct prefix *prefix);

/* The number of the longest prefix that covers the address, or NO_MATCH. Allocates nothing. */
uint32_t prefix_table_match(const struct prefix_table *table, const struct prefix *address);

/* The number of exactly this prefix, or NO_MATCH. */
uint32_t prefix_table_find(struct prefix_table *table, const struct prefix *prefix);

/* A match for packets, which come in runs for one address. */
static inline uint32_t prefix_table_match_cached(struct prefix_table *table,
                                                 const struct prefix *address)
{
    if (!prefix_equals(&table->last_address, address)) {
        table->last_address = *address;
        table->last_match = prefix_table_match(table, address);
    }
    return table->last_match;
}
