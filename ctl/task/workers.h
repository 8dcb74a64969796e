/* Sharing numbered jobs out over the cores. Each worker is a fork of this process, and takes the
 * next job when it has done one. */
#pragma once

#include "ctl/task/report.h"

struct work {
    size_t jobs;
    bool is_serial;   /* they must not run side by side, and so run in this process */
    size_t workers;   /* 0: one a core. Any other number are all forks, even a single one */
    const char *what; /* for the progress bar */

    /* Gives the job's result, unless it fails. */
    bool (*run)(void *context, size_t job, json_t **result, struct failure *failure);
    /* Optional: each worker's last act. */
    void (*finish)(void *context);
    void *context;
};

/* Gives the list of results, in the jobs' order. The first job that fails ends the work, as does an
 * interrupt; those that are under way are finished. */
bool work_run(const struct work *work, json_t **results, struct failure *failure);
