#include "ctl/task/words.h"

#include "common/base/memory.h"

#include <dirent.h>
#include <unistd.h>

void words_add(struct words *words, const char *word)
{
    RESERVE(words->list, words->capacity, words->count + 2);
    words->list[words->count++] = text_copy(word);
}

void words_add_path(struct words *words, const char *folder, const char *word)
{
    AUTO_FREE char *path = folder && *word != '/' ? text_format("%s/%s", folder, word) : NULL;

    words_add(words, path && access(path, F_OK) == 0 ? path : word);
}

void words_add_names(struct words *words, const struct names *known, const char *list)
{
    do {
        size_t length = names_first_in_list(known, list);
        RESERVE(words->list, words->capacity, words->count + 2);
        words->list[words->count++] = text_copy_part(list, length);
        list += length;
    } while (*list++);
}

bool words_add_listing(struct words *words, const char *folder)
{
    DIR *listing = opendir(folder);

    if (!listing)
        return false;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            words_add(words, entry->d_name);
    closedir(listing);
    if (words->count)
        qsort(words->list, words->count, sizeof *words->list, name_compare_items);
    return true;
}

void words_free(struct words *words)
{
    for (size_t i = 0; i < words->count; i++)
        free(words->list[i]);
    free(words->list);
    *words = (struct words){0};
}

bool words_split(struct words *words, const char *line, size_t length, struct error *error)
{
    AUTO(buffer) word = {0};
    bool in_word = false;
    char quote = '\0';

    for (size_t at = 0; at < length && (in_word || line[at] != '#'); at++) {
        char next = line[at];
        bool separates = !quote && (next == ' ' || next == '\t' || next == '\n');
        if (separates && in_word) {
            words_add(words, buffer_text(&word));
            buffer_truncate(&word, 0);
        }
        in_word = !separates;
        if (next == '\\' && quote != '\'' && at + 1 < length)
            buffer_add_char(&word, line[++at]);
        else if (quote ? next == quote : next == '"' || next == '\'')
            quote = (char)(quote ? '\0' : next);
        else if (in_word)
            buffer_add_char(&word, next);
    }
    if (in_word)
        words_add(words, buffer_text(&word));
    return !quote || fail(error, "the quote %c is not closed", quote);
}

void buffer_add_word(struct buffer *out, const char *word)
{
    if (*word && !word[strcspn(word, " \t\r\n\"'\\#&<>|;$`*?()[]{}!~")]) {
        buffer_add_text(out, word);
        return;
    }
    buffer_add_char(out, '\'');
    for (; *word; word++)
        if (*word == '\'')
            buffer_add_text(out, "'\\''");
        else
            buffer_add_char(out, *word);
    buffer_add_char(out, '\'');
}

void buffer_add_words(struct buffer *out, const struct words *words)
{
    for (size_t i = 0; i < words->count; i++) {
        buffer_add_text(out, i ? " " : "");
        buffer_add_word(out, words->list[i]);
    }
}
