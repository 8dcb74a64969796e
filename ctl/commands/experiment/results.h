/* The rows of comparisons and sweeps, as tables. */
#pragma once

#include "ctl/cli/command.h"

/* A table of these columns (see table_of); as CSV if the call has --csv. A figure that differs
 * between a row's "runs" is given with its range. */
void print_rows(const struct call *call, const json_t *rows, const char *columns);
