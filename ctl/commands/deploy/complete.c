/* ctl complete: splits a command line as the shell would, finds the place of its last word in the
 * command's usage, and offers what fits there. */
#include "common/base/buffer.h"
#include "common/base/memory.h"
#include "common/lab/folder.h"
#include "ctl/cli/help.h"
#include "ctl/commands/deploy/candidates.h"

#include <stdio.h>

/* What the words so far amount to. */
struct progress {
    const struct command_family *families;
    const struct command *command;
    const struct command_option *awaits_value;
    size_t argument_count;
    bool options_ended;
    bool is_lost; /* after a command that does not exist */
    char *lab;
};

/* Reads one word without its quotes, and returns the rest: NULL if the line ends in this word. */
static const char *read_word(const char *line, struct buffer *word)
{
    char quote = 0;

    buffer_truncate(word, 0);
    for (line += strspn(line, " \t\n"); *line; line++) {
        if (!quote && strchr(" \t\n", *line))
            return line;
        if (quote ? *line == quote : *line == '"' || *line == '\'')
            quote = (char)(quote ? 0 : *line);
        else if (*line != '\\' || quote == '\'')
            buffer_add_char(word, *line);
        else if (line[1])
            buffer_add_char(word, *++line);
    }
    return NULL;
}

static const struct command_option *find_option(const struct command *command, const char *word)
{
    const struct command_option *lists[] = {global_options, command ? command->options : NULL};
    size_t length = strcspn(word, "=");

    for (size_t i = 0; i < COUNT_OF(lists); i++)
        for (const struct command_option *option = lists[i]; option && option->name; option++)
            if (strlen(option->name) == length && strncmp(option->name, word, length) == 0)
                return option;
    return NULL;
}

static void take_value(struct progress *progress, const char *value)
{
    if (strcmp(progress->awaits_value->name, "--lab") == 0) {
        free(progress->lab);
        progress->lab = text_copy(value);
    }
    progress->awaits_value = NULL;
}

static void take_word(struct progress *progress, const char *word)
{
    if (progress->awaits_value) {
        take_value(progress, word);
    } else if (!progress->options_ended && word[0] == '-' && word[1]) {
        const struct command_option *option = find_option(progress->command, word);
        progress->options_ended = strcmp(word, "--") == 0;
        progress->awaits_value = option && option->value ? option : NULL;
        if (progress->awaits_value && strchr(word, '='))
            take_value(progress, strchr(word, '=') + 1);
    } else if (progress->command) {
        progress->argument_count++;
    } else if (strcmp(word, "help") != 0) {
        progress->command = command_find(progress->families, word, IGNORE_ERROR);
        progress->is_lost |= !progress->command;
    }
}

/* The usage's word for the argument that comes next, without brackets; the caller frees it. */
static char *next_placeholder(const struct command *command, size_t count)
{
    const char *at = command->usage;

    for (size_t length; *(at += strspn(at, " []")); at += length) {
        length = strcspn(at, " []");
        bool repeats = memmem(at, length, "...", 3) || strncmp(at + length, "]...", 4) == 0;
        if (*at != '-' && (count-- == 0 || repeats))
            return text_copy_part(at, length);
    }
    return text_copy("");
}

static void offer_options(const struct offer *offer, const struct command_option *options)
{
    for (; options && options->name; options++)
        offer_word(offer, options->name, options->help);
}

static void offer_commands(const struct offer *offer, const struct command_family *families)
{
    for (; families->title; families++)
        for (const struct command *row = families->commands; row->name; row++)
            offer_word(offer, row->name, row->summary);
}

static void complete(const struct progress *progress, const char *word)
{
    const struct command *command = progress->command;
    const struct command_option *option = progress->awaits_value;
    struct offer offer = {.word = word, .lab = lab_name_or_default(progress->lab)};
    bool is_option = !option && !progress->options_ended && word[0] == '-';

    if (is_option && strchr(word, '=')) {
        option = find_option(command, word);
        offer.settled = strcspn(word, "=") + 1;
    }
    bool is_value = option && option->value;
    char *placeholder =
        is_value ? text_copy(option->value)
        : command && !is_option && progress->argument_count < command_most_arguments(command)
            ? next_placeholder(command, progress->argument_count)
            : text_copy("");
    printf("%s\n%s\n", placeholder_kind(placeholder), word);
    if (is_value) {
        offer_value(&offer, option);
    } else if (is_option && !offer.settled) {
        offer_options(&offer, command ? command->options : NULL);
        offer_options(&offer, global_options);
    } else if (command) {
        offer_argument(&offer, command, placeholder);
    } else if (!is_option && !progress->is_lost) {
        offer_commands(&offer, progress->families);
    }
    free(placeholder);
}

static int run_complete(struct call *call)
{
    struct progress progress = {.families = call->families};
    struct buffer word = {0};
    const char *rest = read_word(call->arguments[0], &word);

    buffer_truncate(&word, 0);
    while (rest && (rest = read_word(rest, &word)))
        take_word(&progress, buffer_text(&word));
    complete(&progress, buffer_text(&word));
    buffer_free(&word);
    free(progress.lab);
    return EXIT_DONE;
}

const struct command completion_commands[] = {
    {.name = "complete",
     .usage = "LINE",
     .summary = "list what may end a command line, for the shell's Tab key",
     .details =
         "Prints \"words\", \"files\" or \"folders\", then the line's last word without quotes,\n"
         "then one candidate a line, with a tab before any description.",
     .example = "ctl complete 'ctl show routes '",
     .run = run_complete},
    {0},
};
