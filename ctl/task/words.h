/* A command line, as a list of words. */
#pragma once

#include "common/base/buffer.h"
#include "common/network/names.h"

/* Zeroed is empty; the list ends with NULL. */
struct words {
    char **list;
    size_t count;
    size_t capacity;
};

void words_add(struct words *words, const char *word);
/* As a path, if it names a file in the folder, which may be NULL. */
void words_add_path(struct words *words, const char *folder, const char *word);
/* Those of a list R,R..., in which a known name may hold commas. */
void words_add_names(struct words *words, const struct names *known, const char *list);
/* The names of all in a folder but "." and "..", as people list them. False with errno set. */
bool words_add_listing(struct words *words, const char *folder);
void words_free(struct words *words);

/* Splits a line at spaces, as a shell would: quotes and backslashes join, and '#' ends it. */
bool words_split(struct words *words, const char *line, size_t length, struct error *error);

/* Appends them so that a shell or words_split reads them back. */
void buffer_add_word(struct buffer *out, const char *word);
void buffer_add_words(struct buffer *out, const struct words *words);
