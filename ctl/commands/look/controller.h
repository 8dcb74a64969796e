/* The controller of a centrally routed lab, as `ctl status` reports it. */
#pragma once

#include "ctl/lab/model/model.h"

/* {"name", "running", "frozen": [ROUTER...]}, or NULL if the lab has none. Frozen are the running
 * routers that it can no longer give a table. */
json_t *describe_controller(struct lab_model *model);
void print_controller(const json_t *controller);
