/* The commands that run whole experiments, and what they share. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/cli/table.h"
#include "ctl/lab/model/lab.h"
#include "ctl/task/child.h"

int run_scenario(struct call *call);
int run_compare(struct call *call);
int run_sweep(struct call *call);

/* As CSV if the call has --csv. */
void print_results(const struct call *call, struct table *table);

/* A table of these keys, separated by spaces; as CSV if the call has --csv. A figure that differs
 * between a row's "runs" is given with its range. */
void print_rows(const struct call *call, const json_t *rows, const char *keys);
