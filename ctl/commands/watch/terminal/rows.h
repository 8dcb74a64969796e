/* One router's forwarding table, set against what it was before the last change. */
#pragma once

#include "ctl/lab/observe/monitor.h"

/* A list of {"destination", "cost", "via", "was"?}, all texts, with the changed rows first; "was"
 * marks those. Routes that the change removed are included. Empty if the router does not answer. */
json_t *rows_fetch(const struct monitor *monitor, node_t router);
