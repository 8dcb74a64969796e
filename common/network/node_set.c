#include "common/network/node_set.h"

#include "common/base/memory.h"

void node_set_free(struct node_set *set)
{
    free(set->words);
    *set = (struct node_set){0};
}

void node_set_grow(struct node_set *set, node_t node)
{
    RESERVE(set->words, set->capacity, node / 64 + 1);
}

void node_set_add_all(struct node_set *set, const struct node_set *more)
{
    for (size_t word = 0; more->count && word < more->capacity; word++)
        for (uint64_t bits = more->words[word]; bits; bits &= bits - 1)
            node_set_add(set, (node_t)(word * 64 + (size_t)__builtin_ctzll(bits)));
}
