/* How the routing programs of a lab are doing. */
#pragma once

#include "ctl/lab/model/lab.h"

/* {ROUTER: STATE} for each running router with a program; see routerd/routing/program/failure.c. */
json_t *lab_program_states(struct lab *lab);

/* The router whose program failed first, or NULL. Later failures may only follow from that. */
const char *first_failed_program(json_t *states);

/* Complains of that failure. */
bool lab_report_failed_program(struct lab *lab, struct failure *failure);
