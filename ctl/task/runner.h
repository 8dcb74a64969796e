/* Scenarios, comparisons and the map are given command lines by the user. What the words mean is
 * known only above them, so they run them through this hook. */
#pragma once

#include "ctl/task/report.h"

struct runner {
    /* Does what `ctl --lab LAB WORDS` does, and returns whether it succeeded. With a `result` the
     * command runs under --json and prints nothing. The caller reports the failure, and clears it.
     */
    bool (*run)(const struct runner *runner, const char *lab, char *const *words, json_t **result,
                struct failure *failure);
    /* Whether the words are a command line that begins with its command and names no lab. */
    bool (*check)(const struct runner *runner, char *const *words, struct error *error);
    const void *commands;
};
