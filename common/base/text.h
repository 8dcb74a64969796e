/* UTF-8, and guessing which word the user meant. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Returns the bytes that the first character takes, or 0 if they are not valid UTF-8. */
size_t utf8_decode(const char *text, size_t length, uint32_t *character);
/* "ü" may be one character or two. Names are kept in the first form (NFC), which this gives, for
 * the caller to free; or NULL if the text has it already. */
char *text_composed(const char *text);
bool character_is_printable(uint32_t character);

bool text_is_utf8(const char *text);

bool text_starts_with(const char *text, const char *start);

/* `words` ends with NULL. */
bool text_is_among(const char *text, const char *const *words);

/* Replaces control characters and broken UTF-8 by '?'. */
void text_make_printable(char *text);

/* Offer every known word; `best` is then the closest near miss of `typed`, or NULL. */
struct suggestion {
    const char *typed;
    const char *best;
    size_t distance;
    char phrase[160];
};

void suggestion_offer(struct suggestion *suggestion, const char *word);

/* `; did you mean "BEST"?`, or an empty text. */
const char *suggestion_phrase(struct suggestion *suggestion);

/* "s" unless the count is 1. */
const char *plural(size_t count);
