/* Bringing a whole lab up. */
#pragma once

#include "ctl/lab/lab.h"
#include "ctl/topology/topology.h"

/* Starts the call's lab and opens it, after routing has settled if `wait`. If that fails or is
 * interrupted, nothing is left running and there is nothing to close. */
int lab_up(const struct call *call, struct topology *topology, bool wait, struct lab *lab);
