/* A routing program as a process: its three pipes, and the limits on its time and memory.
 *
 * Time is charged only while the program uses a core or sleeps, never while it waits for a core,
 * so a busy machine cannot make a right program fail. */
#pragma once

#include "routerd/io/subprocess.h"
#include "routerd/routing/program/pipe.h"

/* For a host's `struct program_pipe`. */
void *program_process_open(struct subprocess_site site, struct program *program,
                           const struct config *config, struct error *error);
void program_process_write(void *handle, const char *line, size_t length);
void program_process_close(void *handle, struct buffer *last_words);
