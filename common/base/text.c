#include "common/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

enum { LONGEST_WORD = 128 };

size_t utf8_decode(const char *text, size_t length, uint32_t *character)
{
    utf8proc_ssize_t size = utf8proc_iterate(
        (const utf8proc_uint8_t *)text, (utf8proc_ssize_t)length, (utf8proc_int32_t *)character);

    return size > 0 ? (size_t)size : 0;
}

char *text_composed(const char *text)
{
    const char *at = text;

    /* Nothing below U+0300 changes, so most labs never touch utf8proc's tables. */
    while (*at && (unsigned char)*at < 0xcc)
        at++;
    char *composed = *at ? (char *)utf8proc_NFC((const utf8proc_uint8_t *)text) : NULL;
    if (composed && strcmp(composed, text) != 0)
        return composed;
    free(composed);
    return NULL;
}

bool character_is_printable(uint32_t character)
{
    return character >= 0x20 && (character < 0x7f || character > 0x9f);
}

bool text_starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

bool text_is_among(const char *text, const char *const *words)
{
    while (*words && strcmp(*words, text) != 0)
        words++;
    return *words != NULL;
}

void text_make_printable(char *text)
{
    size_t length = strlen(text);

    for (size_t at = 0; at < length;) {
        uint32_t character;
        size_t size = utf8_decode(text + at, length - at, &character);
        if (size && character_is_printable(character))
            at += size;
        else
            text[at++] = '?';
    }
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, changes and swaps of neighbouring letters, whatever their case. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t rows[3][LONGEST_WORD + 1] = {{0}};

    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3];
        const size_t *two_above = rows[(i + 1) % 3];
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                row[j] = i + j;
                continue;
            }
            row[j] = above[j - 1] + !same_letter(a[i - 1], b[j - 1]);
            if (above[j] + 1 < row[j])
                row[j] = above[j] + 1;
            if (row[j - 1] + 1 < row[j])
                row[j] = row[j - 1] + 1;
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]) && two_above[j - 2] + 1 < row[j])
                row[j] = two_above[j - 2] + 1;
        }
    }
    return rows[a_length % 3][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    size_t typed_length = strlen(suggestion->typed);
    size_t length = strlen(word);

    if (typed_length > LONGEST_WORD || length > LONGEST_WORD)
        return;
    size_t allowed = typed_length < 3 ? 0 : typed_length < 7 ? 1 : 2;
    size_t distance = edit_distance(suggestion->typed, typed_length, word, length);
    if (distance <= allowed && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = word;
        suggestion->distance = distance;
    }
}

const char *suggestion_phrase(struct suggestion *suggestion)
{
    if (!suggestion->best)
        return "";
    snprintf(suggestion->phrase, sizeof suggestion->phrase, "; did you mean \"%s\"?",
             suggestion->best);
    return suggestion->phrase;
}

const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

bool text_is_utf8(const char *text)
{
    size_t left = strlen(text);
    uint32_t character;

    for (size_t taken; left && (taken = utf8_decode(text, left, &character)); left -= taken)
        text += taken;
    return left == 0;
}
