#include "routerd/link/repeats.h"

#include "common/base/random.h"

uint64_t hello_digest(const char *text, size_t length)
{
    uint64_t digest = length;
    uint64_t word = 0;

    for (; length >= sizeof word; text += sizeof word, length -= sizeof word) {
        memcpy(&word, text, sizeof word);
        digest = ((digest << 23 | digest >> 41) ^ word) * 0x9e3779b97f4a7c15u;
    }
    while (length > 0)
        word = word << 8 | (unsigned char)text[--length];
    return random_mix(random_mix(digest) ^ word) | 1;
}
