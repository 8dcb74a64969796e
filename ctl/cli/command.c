#include "ctl/cli/command.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/lab/folder.h"
#include "ctl/cli/guess.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

const char *option_text(const struct call *call, const char *name)
{
    for (size_t i = call->option_count; i-- > 0;)
        if (strcmp(call->options[i].name, name) == 0)
            return call->options[i].value;
    return NULL;
}

bool option_given(const struct call *call, const char *name)
{
    return option_text(call, name) != NULL;
}

struct words option_texts(const struct call *call, const char *name)
{
    struct words values = {0};

    for (size_t i = 0; i < call->option_count; i++)
        if (strcmp(call->options[i].name, name) == 0)
            words_add(&values, call->options[i].value);
    return values;
}

bool option_choice(const struct call *call, const char *name, const char *const *words, int *choice)
{
    const char *text = option_text(call, name);

    return !text || choice_parse(text, words, choice, call->error) ||
           fail_at(call->error, "%s", name);
}

bool option_rate(const struct call *call, const char *name, uint64_t *value)
{
    const char *text = option_text(call, name);

    return !text || rate_parse(text, value, call->error) || fail_at(call->error, "%s", name);
}

bool option_duration(const struct call *call, const char *name, usec_t *value)
{
    const char *text = option_text(call, name);

    return !text || duration_parse(text, value, call->error) || fail_at(call->error, "%s", name);
}

bool option_count(const struct call *call, const char *name, uint64_t least, uint64_t most,
                  uint64_t *value)
{
    const char *text = option_text(call, name);

    return !text || count_parse(text, least, most, value, call->error) ||
           fail_at(call->error, "%s", name);
}

static const struct command *command_find(const struct command_family *families, const char *name,
                                          struct error *error)
{
    struct suggestion near = {.typed = name};

    for (; families->title; families++) {
        for (const struct command *row = families->commands; row->name; row++) {
            if (strcmp(row->name, name) == 0)
                return row;
            suggestion_offer(&near, row->name);
        }
    }
    error_set(error, "unknown command \"%s\"%s", name,
              near.best ? suggestion_phrase(&near) : "; \"ctl --help\" lists them");
    return NULL;
}

static const struct command_option *find_option(const struct command_option *options,
                                                struct suggestion *near)
{
    for (; options && options->name; options++) {
        if (strcmp(options->name, near->typed) == 0)
            return options;
        suggestion_offer(near, options->name);
    }
    return NULL;
}

static bool refuse_option(const struct call *call, struct suggestion *near)
{
    const char *guess = call->command ? guess_option(call->command->options, near->typed) : NULL;

    if (!near->best)
        near->best = guess ? guess : guess_option(global_options, near->typed);
    return fail(call->error, "unknown option %s%s", near->typed,
                near->best      ? suggestion_phrase(near)
                : call->command ? "; --help lists the options"
                                : "; a command's own options go after the command");
}

/* A router's name is one however its accents were typed. Paths and keys must stay as they are. */
static const char *composed_word(struct call *call, const char *placeholder, const char *word)
{
    static const char *const literal[] = {"FILE", "DIR", "FOLDER", "COMMAND", "SCENARIO", "LINE"};
    bool is_literal = strcmp(placeholder, "NAME") == 0 || strcmp(placeholder, "KEY") == 0;

    for (size_t i = 0; i < COUNT_OF(literal); i++)
        is_literal |= strstr(placeholder, literal[i]) != NULL;
    char *composed = is_literal ? NULL : text_composed(word);
    if (!composed)
        return word;
    words_add(&call->composed, composed);
    free(composed);
    return call->composed.list[call->composed.count - 1];
}

/* Takes the option at words[*at], and its value from after '=' or from the next word. */
static bool take_option(struct call *call, char *const *words, size_t *at)
{
    const char *word = words[*at];
    const char *equals = strchr(word, '=');
    char name[64];

    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    struct suggestion near = {.typed = strcmp(name, "-h") == 0 ? "--help" : name};
    const struct command_option *option = find_option(global_options, &near);
    if (!option && call->command)
        option = find_option(call->command->options, &near);
    if (!option)
        return refuse_option(call, &near);
    if (!option->value && equals)
        return fail(call->error, "%s takes no value", name);
    call->lacks_value = option->value && !equals && !words[*at + 1] ? option : NULL;
    if (call->lacks_value)
        return fail(call->error, "%s needs a value: %s %s", name, name, option->value);
    const char *value =
        option->value ? composed_word(call, option->value, equals ? equals + 1 : words[++*at]) : "";
    call->options[call->option_count++] = (struct given_option){option->name, value};
    return true;
}

/* "-" is standard input, and "-3" is a (bad) number that the command should get to explain. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && !strchr("0123456789.", word[1]);
}

/* `words` begin with the command. */
static bool take_command(struct call *call, char *const *words)
{
    const char *const *line = (const char *const *)words;
    size_t plain = 0;

    while (words[plain] && !is_option(words[plain]))
        plain++;
    call->command = command_find(call->families, words[0], call->error);
    if (call->command)
        return guess_refuse_phrase(line, plain, call->error);
    if (!guess_refuse_command(line, plain, call->error))
        error_locate(call->error, "unknown command \"%s\"", words[0]);
    return false;
}

/* A first argument that picks what the command does, as in "vc open", may have any letter case. */
static void take_argument(struct call *call, char *word)
{
    const char *usage = call->command->usage;

    if (call->argument_count == 0 &&
        (islower((unsigned char)*usage) || strstr(usage, "TOPIC") == usage))
        for (char *letter = word; *letter; letter++)
            *letter = (char)tolower((unsigned char)*letter);
    bool names_routers = strncmp(usage, "[A [B]]", 7) == 0 ||
                         (call->argument_count == 0 && strncmp(usage, "ROUTER", 6) == 0);
    call->arguments[call->argument_count] = composed_word(call, names_routers ? "" : usage, word);
    call->argument_count++;
}

/* The words of a usage up to any option or alternative, with or without those in brackets. */
static size_t count_placeholders(const char *usage, bool with_optional)
{
    size_t count = 0;

    while (*usage && !strchr(with_optional ? "-|" : "-|[", *usage)) {
        usage += strcspn(usage, " ");
        usage += *usage == ' ';
        count++;
    }
    return count;
}

size_t command_most_arguments(const struct command *command)
{
    if (command->most_arguments)
        return command->most_arguments;
    return strstr(command->usage, "...") ? ANY_NUMBER : count_placeholders(command->usage, true);
}

static size_t least_arguments(const struct command *command)
{
    return command->least_arguments ? command->least_arguments
                                    : count_placeholders(command->usage, false);
}

static bool refuse_arguments(const struct call *call)
{
    const struct command *command = call->command;
    const char *line[] = {command->name, call->arguments[0]};
    struct error guess = {0};

    if (call->argument_count <= 1)
        guess_refuse_command(line, call->argument_count + 1, &guess);
    return fail(call->error, "usage: ctl %s%s%s, as in: %s%s%s", command->name,
                *command->usage ? " " : "", command->usage, command->example,
                *guess.message ? "; " : "", guess.message);
}

static bool parse(struct call *call, char *const *words)
{
    for (size_t at = 0; words[at]; at++) {
        if (!call->options_ended && strcmp(words[at], "--") == 0) {
            call->options_ended = true;
        } else if (!call->options_ended && is_option(words[at])) {
            if (!take_option(call, words, &at))
                return false;
        } else if (call->command) {
            take_argument(call, words[at]);
        } else if (strcmp(words[at], "help") == 0) {
            call->options[call->option_count++] = (struct given_option){"--help", ""};
        } else if (!take_command(call, words + at)) {
            return false;
        }
    }
    return true;
}

bool command_parse(struct call *call, const struct command_family *families, char *const *words,
                   struct error *error)
{
    size_t count = 0;

    while (words[count])
        count++;
    *call = (struct call){.families = families,
                          .timeout = USUAL_TIMEOUT,
                          .error = error,
                          .arguments = allocate(count + 1, sizeof *call->arguments),
                          .options = allocate(count, sizeof *call->options)};
    if (!parse(call, words))
        return false;
    const struct command *command = call->command;
    call->json = option_given(call, "--json");
    call->lab_name = lab_name_or_default(option_text(call, "--lab"));
    if (!option_duration(call, "--timeout", &call->timeout))
        return false;
    if (!command || option_given(call, "--help") ||
        (call->argument_count >= least_arguments(command) &&
         call->argument_count <= command_most_arguments(command)))
        return true;
    return refuse_arguments(call);
}

void call_free(struct call *call)
{
    free(call->arguments);
    free(call->options);
    words_free(&call->composed);
}

static bool dispatch(struct call *call)
{
    if (option_given(call, "--version")) {
        puts("ctl " ROUTERD_VERSION);
        return true;
    }
    if (option_given(call, "--help")) {
        help_print(stdout, call);
        return true;
    }
    if (!call->command) {
        help_print(stderr, call);
        return false;
    }
    if (call->command->on_lab)
        return with_lab(call, call->command->on_lab);
    if (call->command->on_lab_even_dead)
        return with_lab_as(call, LAB_EVEN_DEAD, call->command->on_lab_even_dead);
    return call->command->run(call);
}

static bool run_line(const struct command_family *families, char **words, struct failure *failure)
{
    AUTO(call) call = {0};
    bool is_valid = command_parse(&call, families, words, &failure->error);

    call.failure = failure;
    bool ok = is_valid && dispatch(&call);
    if (ok)
        failure_free(failure);
    if (call.json && failure->error.status == EXIT_REFUSED && *failure->error.message) {
        json_t *result = json_pack("{ss}", "error", failure->error.message);
        json_object_update(result, failure->facts);
        print_json(result);
    }
    return ok;
}

int command_main(const struct command_family *families, char **words)
{
    AUTO(failure) failure = {0};
    int status = exit_status(run_line(families, words, &failure), &failure.error);

    failure_tell(&failure);
    return status;
}

static bool run_for_work(const struct runner *runner, const char *lab, char *const *words,
                         json_t **result, struct failure *failure)
{
    AUTO(words) line = {0};
    FILE *for_user = stdout;
    AUTO_FREE char *printed = NULL;
    size_t length = 0;

    words_add(&line, "--lab");
    words_add(&line, lab);
    if (result) {
        words_add(&line, "--json");
        stdout = open_memstream(&printed, &length);
    }
    for (; *words; words++)
        words_add(&line, *words);
    bool ok = run_line(runner->commands, line.list, failure);
    if (result) {
        fclose(stdout);
        stdout = for_user;
        *result = json_loadb(printed, length, 0, NULL);
    }
    return ok;
}

static bool check_for_work(const struct runner *runner, char *const *words, struct error *error)
{
    AUTO(call) call = {0};

    if (!command_parse(&call, runner->commands, words, error))
        return false;
    if (!call.command || strcmp(words[0], call.command->name) != 0)
        return fail(error, "a line begins with a command, sleep, at or expect");
    return !option_given(&call, "--lab") ||
           fail(error, "a scenario has a lab of its own; leave --lab out");
}

struct runner call_runner(const struct call *call)
{
    return (struct runner){run_for_work, check_for_work, call->families};
}
