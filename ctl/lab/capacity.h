/* Whether a lab fits this machine, known before any router is started. */
#pragma once

#include "ctl/topology/topology.h"

/* The error names the limit. */
bool capacity_check(const struct topology *topology, struct error *error);
