/* Whether a lab fits this machine, known before any router is started. */
#pragma once

#include "ctl/topology/topology.h"

/* So many of its routers may be running already. The error names the limit. */
bool capacity_check(const struct topology *topology, size_t running, bool is_virtual,
                    struct error *error);
