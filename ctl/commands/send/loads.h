/* How many packets each direction of each link carried, from its counts before and after. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

/* Free the counts with lab_replies_free. */
bool loads_count(const struct call *call, struct lab *lab, json_t ***counts);

/* Adds "links": [{"source", "target", "packets", "percent"}], where 100 is the busiest. */
bool loads_conclude(const struct call *call, struct lab *lab, json_t **before, json_t *result);

/* Prints the busiest, if the result has that key. */
void loads_print(const json_t *result);
