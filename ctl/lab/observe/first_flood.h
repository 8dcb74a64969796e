/* Following the start of a large lab by a sample of its routers. To ask them all, as `wait` must,
 * would take more of the machine than the routing does. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/task/progress.h"

/* Returns when the sample is through its first flood, or has stopped advancing. It proves nothing.
 */
void first_flood_await(struct lab *lab, usec_t deadline, struct progress *progress);
