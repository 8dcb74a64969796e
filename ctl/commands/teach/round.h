/* One synchronous round of a stepped lab; routerd/control/rounds.c has the routers' side. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

/* Runs it and describes it:
 *
 *   {"round": N, "messages": N,
 *    "changes": [{"router", "destination", "before": ROUTE, "after": ROUTE}...],
 *    "learned": {ROUTER: [ORIGIN...]}}
 *
 * A ROUTE is {"cost", "via"} or null. "learned" lists the LSAs that are new to each router. */
int lab_run_round(const struct call *call, struct lab *lab, json_t **round);
