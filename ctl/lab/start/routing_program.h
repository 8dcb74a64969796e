/* Routers that a user's program routes for: --program and --at, and how the programs are doing. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/topology/topology.h"

/* A config's "routing_program", to run in the current folder; NULL if the command cannot be run. */
json_t *routing_program_parse(const char *command, struct error *error);

/* Puts the command into the configs of the routers that `at` lists, or into all under protocol
 * program. Both may be NULL. */
bool routing_program_assign(const char *command, const char *at, json_t *configs,
                            struct error *error);

/* {ROUTER: STATE} for each running router with a program; see routerd/routing/program/failure.c. */
json_t *lab_program_states(struct lab *lab);

/* The router whose program failed first, or NULL. Later failures may only follow from that. */
const char *first_failed_program(json_t *states);

/* Complains of that failure. */
int lab_report_failed_program(struct lab *lab, struct failure *failure);
