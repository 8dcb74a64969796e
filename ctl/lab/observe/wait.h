/* Waiting until a lab has settled; settling.h says how that is known. */
#pragma once

#include "ctl/lab/observe/settling.h"

/* A minute, and more in a large lab. */
#define USUAL_TIMEOUT ((usec_t)-1)

/* On a timeout the failure says who is busy. The lab is listed again meanwhile, so look routers up
 * afresh afterwards. */
bool lab_wait(struct lab *lab, usec_t timeout, struct failure *failure);

/* The same for a lab that has just been launched. */
bool lab_wait_for_start(struct lab *lab, usec_t timeout, struct failure *failure);

/* Does the asking that a step calls for. Before it asks all, it lists the lab again. */
void lab_ask_status(struct lab *lab, struct settling *settling, struct settling_step step);

/* How a wait that has just succeeded is told: adds "converged_ms" and "settled" to `result`, and
 * appends a clause such as "routing settled in 3.2 ms" to `sentence`. */
void wait_describe(const struct lab *lab, usec_t took, json_t *result, struct buffer *sentence);
