/* A program that a router runs on pipes: a routing program, or a part of a daemon.
 *
 * A router may be killed at any moment, and a program's children may leave its process group. So a
 * reaper process stands between the two. It adopts every orphan, and kills all its descendants when
 * the program ends or the router's end of the lifeline closes. It tells the program's wait status
 * over the lifeline. */
#pragma once

#include "common/base/buffer.h"
#include "common/base/units.h"

#include <event2/event.h>
#include <jansson.h>
#include <sys/types.h>

enum { LAST_LINES = 8 };

/* Where programs run, and who hears what they print. */
struct subprocess_site {
    struct event_base *base;
    void (*log)(void *context, const char *sentence);
    void *context;
};

/* Set the first part and zero the rest. It can be started again once it has been stopped. */
struct subprocess {
    struct subprocess_site site;
    const char *name; /* for the log */
    void (*ended)(struct subprocess *subprocess, int wait_status);
    event_callback_fn on_output;        /* gets the subprocess. NULL: output counts as errors */
    bool (*is_noise)(const char *line); /* optional */

    pid_t pid; /* the reaper's, or 0 */
    int input; /* does not block; -1 once it is closed */
    struct event *output, *errors, *lifeline;
    struct buffer line;
    struct buffer last_lines[LAST_LINES];
    size_t line_count;
};

/* `program` is a config's "routing_program". `prepare`, if not NULL, runs in the reaper first. Sets
 * errno on failure. */
bool subprocess_start(struct subprocess *subprocess, const json_t *program, void (*prepare)(void));

/* Returns when the program and all its children are gone. Appends its last lines of errors, each
 * with a line break, unless `last_words` is NULL. */
void subprocess_stop(struct subprocess *subprocess, struct buffer *last_words);

/* Of the program and all its children together. */
struct usage {
    size_t processes;
    uint64_t resident_bytes;
    usec_t cpu_time;
    bool is_runnable; /* some thread runs, or waits only for a core or the disk */
};

struct usage subprocess_measure(const struct subprocess *subprocess);
