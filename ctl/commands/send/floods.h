/* What floods cost. Routers count them by flow number, and each command draws one of its own. */
#pragma once

#include "ctl/commands/send/send_options.h"

/* If the packets were flooded, waits for the last copies to die out, and adds "transmissions",
 * "transmissions_by_hop" and "flood_limited" to the result. */
bool floods_conclude(const struct call *call, struct lab *lab, const struct send_options *sending,
                     json_t *result);

/* Prints a line if the result has those keys. */
void floods_print(const json_t *result);
