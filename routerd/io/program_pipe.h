/* A routing program as a process: its three pipes, and the limits on its time and memory.
 *
 * Time is charged only while the program uses a core or sleeps, never while it waits for a core,
 * so a busy machine cannot make a right program fail. */
#pragma once

#include "routerd/routing/program/pipe.h"

#include <event2/event.h>

struct program_site {
    struct event_base *base;
    struct program_process **process; /* where its host keeps it; NULL once it has been closed */
    void (*log)(void *context, const char *sentence);
    void *context;
};

/* For a host's `struct program_pipe`. */
bool program_process_open(const struct program_site *site, struct program *program,
                          const struct config *config, struct error *error);
void program_process_write(struct program_process *process, const char *line, size_t length);
void program_process_close(struct program_process *process, struct buffer *last_words);

bool program_process_owes_answer(const struct program_process *process);
