/* What passes between the protocol of a routing program and the host that runs the program. The
 * daemon's is a process; the simulation's is a function. */
#pragma once

#include "common/base/buffer.h"

struct config;
struct program;

/* The host's side. It never calls back from within one of these. */
struct program_pipe {
    /* Starts what the config's "routing_program" names, and returns a handle or NULL. */
    void *(*open)(void *context, struct program *program, const struct config *config,
                  struct error *error);
    /* Copies an event's line. The program now owes an answer. */
    void (*write)(void *handle, const char *line, size_t length);
    /* Ends the program and its children, and appends the end of its standard error. */
    void (*close)(void *handle, struct buffer *last_words);
};

/* Takes bytes from the program's standard output. */
void program_output(struct program *program, const char *bytes, size_t length);

bool program_owes_answer(const struct program *program);

/* Gives the program up. `what` reads on from "the program of A". `cause` may be NULL. */
void program_fail(struct program *program, const char *what, const char *cause);

/* The same, quoting these bytes as what it wrote. */
void program_fail_on_line(struct program *program, const char *bytes, size_t length,
                          const char *what, const char *cause);
