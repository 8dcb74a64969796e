/* What every command prints with. */
#pragma once

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/base/units.h"

/* One line on standard output. Takes over the reference. */
void print_json(json_t *value);

enum color { COLOR_PLAIN, COLOR_BOLD, COLOR_GOOD, COLOR_BAD, COLOR_WARNING };

/* The escape that starts a colour; empty unless standard output is a terminal that wants one. */
const char *color(enum color wanted);
