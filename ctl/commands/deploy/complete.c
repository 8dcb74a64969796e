/* ctl complete: splits a command line as the shell would, finds the place of its last word in the
 * command's usage, and offers what fits there. Choices are read from the help itself, so a new
 * command completes with no list of its own. */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/lab/folder.h"
#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

#include <ctype.h>
#include <stdio.h>
#include <unistd.h>

struct offer {
    const char *word; /* as typed so far, without quotes */
    size_t settled;   /* bytes of it that are not part of the value: "--via=A," */
    const char *lab;
};

/* A Tab must not hang on a host that is away. */
enum { PATIENCE_SECONDS = 3 };

#define WORD_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789-"

/* Prints the candidate, if it goes on from what is typed. `description` may be NULL. */
static void offer_word(const struct offer *offer, const char *value, const char *description)
{
    const char *typed = offer->word + offer->settled;

    if (text_starts_with(value, typed))
        printf("%.*s%s%s%s\n", (int)offer->settled, offer->word, value, description ? "\t" : "",
               description ? description : "");
}

static void offer_part(const struct offer *offer, const char *text, size_t length)
{
    AUTO_FREE char *word = text_copy_part(text, length);

    offer_word(offer, word, NULL);
}

static void offer_words(const struct offer *offer, const char *const *words)
{
    for (; words && *words; words++)
        offer_word(offer, *words, NULL);
}

static bool is_one_of(const char *placeholder, const char *const *names)
{
    size_t length = strcspn(placeholder, ",.");

    for (; *names; names++)
        if (strlen(*names) == length && strncmp(placeholder, *names, length) == 0)
            return true;
    return false;
}

static const char *placeholder_kind(const char *placeholder)
{
    static const char *const files[] = {"FILE", "SCENARIO", "COMMAND", NULL};

    return is_one_of(placeholder, files)     ? "files"
           : strcmp(placeholder, "DIR") == 0 ? "folders"
                                             : "words";
}

static void offer_routers(const struct offer *offer)
{
    struct lab lab;

    fflush(stdout);
    alarm(PATIENCE_SECONDS);
    if (!lab_open(offer->lab, LAB_UNCHECKED, &lab, IGNORE_ERROR))
        return;
    for (node_t router = 0; router < lab.names.count; router++)
        offer_word(offer, lab_router_name(&lab, router), NULL);
    lab_close(&lab);
}

static void offer_labs(const struct offer *offer)
{
    AUTO_FREE char *root = labs_root();
    AUTO(words) labs = {0};

    words_add_listing(&labs, root);
    for (char **lab = labs.list; lab && *lab; lab++)
        if (**lab != '.' && name_check(*lab, strlen(*lab), IGNORE_ERROR))
            offer_word(offer, *lab, NULL);
}

static void offer_settings(struct offer *offer)
{
    const char *typed = offer->word + offer->settled;
    const char *const *words;
    const char *key;

    for (size_t i = 0; (key = settings_key(i, &words)); i++) {
        AUTO_FREE char *head = text_format("%s=", key);
        if (text_starts_with(typed, head))
            offer_words(&(struct offer){offer->word, offer->settled + strlen(head), NULL}, words);
        else
            offer_word(offer, head, NULL);
    }
}

/* The next word of a list such as "ls (default), dv or rip", and the text after it; else NULL. */
static const char *skip_choice(const char *text)
{
    const char *rest = text + strspn(text, WORD_CHARACTERS);

    if (rest == text)
        return NULL;
    if (strncmp(rest, " (", 2) == 0 && strchr(rest, ')'))
        rest = strchr(rest, ')') + 1;
    return !*rest                          ? rest
           : strncmp(rest, ", ", 2) == 0   ? rest + 2
           : strncmp(rest, " or ", 4) == 0 ? rest + 4
                                           : NULL;
}

/* If the option's help is a list of choices, or ends with one after a colon. */
static void offer_listed(const struct offer *offer, const char *help)
{
    size_t lead = strcspn(help, ":(");
    const char *list = strncmp(help + lead, ": ", 2) == 0 ? help + lead + 2 : help;
    const char *at = list;

    while (at && *at)
        at = skip_choice(at);
    if (!at || !strstr(list, " or "))
        return;
    for (at = list; at && *at; at = skip_choice(at))
        offer_part(offer, at, strspn(at, WORD_CHARACTERS));
}

/* The first column of the table in the details: "  line N, ring N   what they are". */
static void offer_tabled(const struct offer *offer, const char *details)
{
    for (const char *row = details; row && (row = strstr(row, "\n  "));) {
        row += strlen("\n  ");
        const char *end = strstr(row, "  ");
        for (const char *at = row; at && end && at < end && islower((unsigned char)*at);) {
            offer_part(offer, at, strspn(at, WORD_CHARACTERS));
            at = strstr(at, ", ") ? strstr(at, ", ") + 2 : NULL;
        }
    }
}

static bool names_a_router(const char *placeholder)
{
    static const char *const names[] = {"A",         "B",           "ROUTER", "ABOUT",
                                        "NEIGHBOUR", "DESTINATION", NULL};

    return is_one_of(placeholder, names);
}

static void offer_argument(const struct offer *offer, const struct command *command,
                           const char *placeholder)
{
    static const char *const tabled[] = {"TOPIC", "SHAPE", NULL};

    if (names_a_router(placeholder))
        offer_routers(offer);
    else if (is_one_of(placeholder, tabled))
        offer_tabled(offer, command->details);
    for (const char *at = placeholder; *at; at += at[0] == '|') {
        size_t length = strcspn(at, "|");
        if (strspn(at, WORD_CHARACTERS) == length)
            offer_part(offer, at, length);
        at += length;
    }
}

static void offer_value(struct offer *offer, const struct command_option *option)
{
    const char *comma = strrchr(offer->word, ',');

    if (comma && strchr(option->value, ','))
        offer->settled = (size_t)(comma + 1 - offer->word);
    if (strcmp(option->name, "--lab") == 0)
        offer_labs(offer);
    else if (strcmp(option->name, "--set") == 0)
        offer_settings(offer);
    else if (strcmp(option->name, "--protocols") == 0)
        offer_words(offer, protocol_words);
    else if (names_a_router(option->value) || strcmp(option->name, "--via") == 0)
        offer_routers(offer);
    else
        offer_listed(offer, option->help);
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

/* `typed` are the words before it. `is_lost` after a command that does not exist. */
static void complete(const struct call *typed, bool is_lost, struct offer *offer)
{
    const struct command *command = typed->command;
    const struct command_option *option = typed->lacks_value;
    bool is_option = !option && !typed->options_ended && offer->word[0] == '-';
    AUTO_FREE char *placeholder =
        option ? text_copy(option->value)
        : command && !is_option && typed->argument_count < command_most_arguments(command)
            ? next_placeholder(command, typed->argument_count)
            : text_copy("");

    printf("%s\n%s\n", placeholder_kind(placeholder), offer->word);
    if (option) {
        offer_value(offer, option);
    } else if (is_option) {
        offer_options(offer, command ? command->options : NULL);
        offer_options(offer, global_options);
    } else if (command) {
        offer_argument(offer, command, placeholder);
    } else if (!is_lost) {
        offer_commands(offer, typed->families);
    }
}

static bool run_complete(struct call *call)
{
    AUTO(words) words = {0};
    AUTO(call) typed = {0};
    /* With a mark at the cursor, the line ends in a word even if nothing of that is typed yet. */
    AUTO_FREE char *line = text_format("%s\1", call->arguments[0]);

    words_split(&words, line, strlen(line), IGNORE_ERROR);
    if (words.count < 2 || !strchr(words.list[words.count - 1], '\1'))
        words_add(&words, "\1");
    AUTO_FREE char *word =
        text_copy_part(words.list[words.count - 1], strlen(words.list[words.count - 1]) - 1);
    struct offer offer = {.word = word};

    /* Of "--to=g", the option counts as typed. */
    offer.settled = *word == '-' && strchr(word, '=') ? strcspn(word, "=") + 1 : 0;
    free(words.list[words.count - 1]);
    words.list[words.count - 1] = offer.settled ? text_copy_part(word, offer.settled - 1) : NULL;
    bool is_valid =
        command_parse(&typed, call->families, words.list + (words.count > 1), IGNORE_ERROR);
    offer.settled = typed.lacks_value ? offer.settled : 0;
    offer.lab = lab_name_or_default(option_text(&typed, "--lab"));
    complete(&typed, !is_valid, &offer);
    return true;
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
