/* How a piece of work tells its caller that it failed, and the user of what it met on the way.
 *
 * A function that takes an error returns whether it succeeded. If not, the error has the sentence
 * and the exit status. It prints nothing of the failure. */
#pragma once

#include "common/base/file.h"
#include "common/base/json.h"

enum exit_status {
    EXIT_DONE = 0,
    EXIT_REFUSED = 1, /* the network said no */
    EXIT_USAGE = 2,
    EXIT_NO_ANSWER = 3,
};

/* Gives another exit status than `fail` does, and leaves the sentence, if there is one. */
#define fail_as(error, exit_status) ((error)->status = (exit_status), false)

/* For `return refuse(error, EXIT_REFUSED, ...)`. */
#define refuse(error, status, ...) (error_set(error, __VA_ARGS__), fail_as(error, status))

static inline int exit_status(bool succeeded, const struct error *error)
{
    return succeeded ? EXIT_DONE : error->status ? error->status : EXIT_USAGE;
}

/* An error that has more to it than a sentence. Zeroed is none. */
struct failure {
    struct error error;
    struct buffer lines; /* for people, after the sentence; each ends with a newline */
    json_t *facts;       /* for scripts: keys beside "error"; may be NULL */
};

/* Leaves it zeroed. */
void failure_free(struct failure *failure);

/* Says it on standard error, if there is anything to say. */
void failure_tell(const struct failure *failure);

/* A remark on standard error, about something that changes no result. */
void note(const char *format, ...) PRINTF_LIKE(1);

/* One for each line. */
void note_lines(const char *text);

/* Writes the files, notes those that had to make way, and frees the set. */
bool files_deliver(struct file_set *files, struct error *error);

/* For work that is repeated, and would make the same remarks each time. */
void notes_mute(bool mute);

/* As one line, in one write if the descriptor allows. Takes over the value. Sets errno on failure.
 */
bool write_json(int descriptor, json_t *value);
