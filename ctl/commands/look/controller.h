/* The controller of a centrally routed lab, as `ctl status` reports it. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

/* {"name", "running", "frozen": [ROUTER...]}, or NULL if the lab has none. Frozen are the running
 * routers that it can no longer give a table. */
int lab_controller(const struct call *call, struct lab *lab, json_t **controller);
void print_controller(const json_t *controller);
