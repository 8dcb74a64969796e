/* A set of routers, one bit each: what is left to recompute, or to tell a neighbour. */
#pragma once

#include "common/network/names.h"

/* Zeroed is empty. */
struct node_set {
    uint64_t *words;
    size_t capacity;
    size_t count;
    size_t cursor; /* the word where node_set_any looks first */
};

void node_set_free(struct node_set *set);
void node_set_grow(struct node_set *set, node_t node);

void node_set_add_all(struct node_set *set, const struct node_set *more);

static inline bool node_set_has(const struct node_set *set, node_t node)
{
    return node / 64 < set->capacity && set->words[node / 64] >> node % 64 & 1;
}

static inline void node_set_add(struct node_set *set, node_t node)
{
    if (node_set_has(set, node))
        return;
    if (node / 64 >= set->capacity)
        node_set_grow(set, node);
    set->words[node / 64] |= (uint64_t)1 << node % 64;
    set->count++;
}

static inline void node_set_remove(struct node_set *set, node_t node)
{
    if (!node_set_has(set, node))
        return;
    set->words[node / 64] &= ~((uint64_t)1 << node % 64);
    set->count--;
}

/* Some member, or NO_NODE. Taking and removing goes round, so no member starves. */
static inline node_t node_set_any(struct node_set *set)
{
    if (set->count == 0)
        return NO_NODE;
    while (!set->words[set->cursor])
        if (++set->cursor == set->capacity)
            set->cursor = 0;
    return (node_t)(set->cursor * 64 + (size_t)__builtin_ctzll(set->words[set->cursor]));
}

/* The same, and removes it. */
static inline node_t node_set_take(struct node_set *set)
{
    node_t node = node_set_any(set);

    node_set_remove(set, node);
    return node;
}
