/* A command that runs beside other work, in a fork of this process. */
#pragma once

#include "ctl/task/runner.h"
#include "ctl/task/words.h"

#include <sys/types.h>

struct child {
    pid_t pid;  /* 0: finished, or never started */
    int output; /* where its JSON goes; -1 if it prints for the user */
};

struct child_task {
    struct runner runner;
    const char *lab;
    char *const *words;
    bool capture;      /* it runs with --json, for child_finish to return */
    const char *input; /* its standard input; NULL: ours */
    int kept;          /* a descriptor that it holds until it ends; 0: none */
    int notes;         /* the descriptor for its standard error; 0: ours */
};

bool child_start(struct child *child, const struct child_task *task, struct error *error);

/* Returns its exit status. An interrupt is passed on to it. `result` may be NULL. */
int child_finish(struct child *child, json_t **result);
