/* Which of the latest sequence numbers have been seen: a ring of bits, and the number after the
 * highest so far. All zero is empty. `word_count` is a power of two. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* False for a number that was seen before, or is too old to tell. */
static inline bool seen_add(uint64_t *words, size_t word_count, uint64_t *next, uint64_t number)
{
    uint64_t word = number / 64;
    uint64_t newest_word = *next ? (*next - 1) / 64 : 0;
    uint64_t bit = (uint64_t)1 << number % 64;

    if (word + word_count <= newest_word || number == UINT64_MAX)
        return false;
    for (uint64_t fresh = word; fresh > newest_word && word - fresh < word_count; fresh--)
        words[fresh & (word_count - 1)] = 0;
    if (words[word & (word_count - 1)] & bit)
        return false;
    words[word & (word_count - 1)] |= bit;
    if (number >= *next)
        *next = number + 1;
    return true;
}
