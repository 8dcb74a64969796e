/* How a ctl command is described, called and ended. One description yields the parser and the
 * help. */
#pragma once

#include "ctl/task/report.h"
#include "ctl/task/runner.h"
#include "ctl/task/words.h"

#include <stddef.h>
#include <stdio.h>

struct command_option {
    const char *name;  /* with its dashes: "--count", "-w" */
    const char *value; /* placeholder for the help; NULL if it takes none */
    const char *help;
};

struct given_option {
    const char *name;
    const char *value; /* "" if it takes none */
};

/* One run of a command. */
struct call {
    const struct command_family *families; /* all that there are */
    const struct command *command;
    const char *lab_name;
    bool json;
    const char **arguments; /* ends with NULL */
    size_t argument_count;
    struct given_option *options;
    size_t option_count;
    bool options_ended;                       /* by "--" */
    const struct command_option *lacks_value; /* the line ends with this option */
    struct words composed;                    /* those that were typed in another form of Unicode */
    usec_t timeout;                           /* of --timeout, or USUAL_TIMEOUT */
    struct failure *failure;                  /* is reported when the command has ended */
    struct error *error;                      /* the failure's */
};

enum { ANY_NUMBER = 1 << 20 };

struct lab;

struct command {
    const char *name;
    const char *usage; /* the arguments, which are counted from it: "A [B]", "ROUTER..." */
    size_t least_arguments, most_arguments; /* only where the usage does not show them */
    const char *summary;                    /* one line, lower case, no full stop */
    const char *details;                    /* may be NULL */
    const char *example;
    const struct command_option *options; /* ends with a NULL name; may be NULL */
    /* One of these. The lab is opened for the last two. The sentence of a failure goes to standard
     * error, and for EXIT_REFUSED under --json it is also the result, as {"error": ...}. */
    bool (*run)(struct call *call);
    bool (*on_lab)(struct call *call, struct lab *lab);
    bool (*on_lab_even_dead)(struct call *call, struct lab *lab);
};

/* The commands of one file, under one heading of the help. A list of them ends with a zeroed one.
 */
struct command_family {
    const char *title;
    const struct command *commands; /* ends with a NULL name */
};

/* Parses and runs a command line without the program's name, and returns its exit status. The
 * words end with NULL. */
int command_main(const struct command_family *families, char **words);

/* Only parses it, and checks the number of arguments. Free the call whatever the result. */
bool command_parse(struct call *call, const struct command_family *families, char *const *words,
                   struct error *error);
void call_free(struct call *call);

size_t command_most_arguments(const struct command *command);

extern const struct command_option global_options[];
/* The help of the call's command, or the list of all if it has none. */
void help_print(FILE *out, const struct call *call);

/* The last value given for the option, or NULL. */
const char *option_text(const struct call *call, const char *name);
bool option_given(const struct call *call, const char *name);
/* Of one that may be repeated. The caller frees them. */
struct words option_texts(const struct call *call, const char *name);

/* These leave the value alone if the option is absent. Like all that takes a call, they put a
 * failure into its error. */
bool option_choice(const struct call *call, const char *name, const char *const *words,
                   int *choice);
bool option_rate(const struct call *call, const char *name, uint64_t *value);
bool option_duration(const struct call *call, const char *name, usec_t *value);
bool option_count(const struct call *call, const char *name, uint64_t least, uint64_t most,
                  uint64_t *value);

/* Ends a command that has printed its result: the network said yes, or no. */
static inline bool call_verdict(const struct call *call, bool is_yes)
{
    return is_yes || fail_as(call->error, EXIT_REFUSED);
}

/* Lets work below the command line run other commands, in this process. */
struct runner call_runner(const struct call *call);
