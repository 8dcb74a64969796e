/* Bringing a whole lab up. */
#pragma once

#include "ctl/lab/start/launch.h"
#include "ctl/topology/topology.h"

/* Starts the call's lab and opens it, after routing has settled if `wait`. If that fails or is
 * interrupted, nothing is left running and there is nothing to close. */
int lab_up(const struct call *call, struct topology *topology, bool wait, struct lab *lab);

/* Makes members of the routers with these configs, lists the lab again, and starts them in this
 * order. As with launch_begin, the caller holds the lock and ends the launch. */
bool lab_start_new_routers(struct lab *lab, const json_t *configs, struct launch *launch,
                           struct error *error);
