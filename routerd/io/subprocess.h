/* A program that a router runs on pipes: a routing program, or a part of a daemon.
 *
 * A router may be killed at any moment, and a program's children may leave its process group. So a
 * reaper process stands between the two. It adopts every orphan, and kills all its descendants when
 * the program ends or the router's end of the lifeline closes. It tells the program's wait status
 * over the lifeline. */
#pragma once

#include "common/base/units.h"

#include <jansson.h>
#include <sys/types.h>

/* The router's ends, none of which block. */
struct subprocess {
    pid_t pid; /* the reaper's, or 0 */
    int input;
    int output;
    int errors;
    int lifeline;
};

/* `program` is a config's "routing_program". `prepare`, if not NULL, runs in the reaper first. Sets
 * errno on failure. */
bool subprocess_start(struct subprocess *subprocess, const json_t *program, void (*prepare)(void));

/* Returns when the program and all its children are gone. The other descriptors stay open. */
void subprocess_stop(struct subprocess *subprocess);

/* Of the program and all its children together. */
struct usage {
    size_t processes;
    uint64_t resident_bytes;
    usec_t cpu_time;
    bool is_runnable; /* some thread runs, or waits only for a core or the disk */
};

struct usage subprocess_measure(const struct subprocess *subprocess);
