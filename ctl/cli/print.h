/* What every command prints with. */
#pragma once

#include "ctl/cli/command.h"

/* One line on standard output. Takes over the reference. */
void print_json(json_t *value);

/* These end a command, return `ok`, and take over the result. If all is done, they print that
 * under --json, and otherwise what people read. */
bool print_result(const struct call *call, bool ok, json_t *result,
                  void (*for_people)(const json_t *result));
bool print_sentence(const struct call *call, bool ok, json_t *result, const char *format, ...)
    PRINTF_LIKE(4);

enum color { COLOR_PLAIN, COLOR_BOLD, COLOR_GOOD, COLOR_BAD, COLOR_WARNING };

/* The escape that starts a colour; empty unless standard output is a terminal that wants one. */
const char *color(enum color wanted);
