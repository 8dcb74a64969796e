/* While routers queue for the cores, a question only takes time from them, and its answer is soon
 * out of date. This affects how soon `wait` returns, never what it finds. */
#pragma once

#include "common/base/units.h"

/* Returns when no process of the machine waits for a core, or at the deadline. */
void idle_cpu_await(usec_t deadline);

/* From the text of /proc/loadavg; 0 if that does not say. */
unsigned long loadavg_runnable(const char *loadavg);
