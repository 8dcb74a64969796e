/* The machines of a lab: finding them, and telling which router is on which. */
#pragma once

#include "ctl/lab/model/lab.h"

void machines_add(struct lab *lab, struct machine *machine);
/* Starts connecting to the other machines: those of $ROUTERD_HOSTS, else those that the lab's
 * folder lists. A lab without a folder may be the system's. */
bool machines_connect(struct lab *lab, struct error *error);
/* Lets go of all but the first `count`. */
void machines_keep(struct lab *lab, size_t count);

/* By machine: the names of its routers, asked afresh. */
struct names *machines_list(struct lab *lab);
/* Fills `machine_of` once the lab's names are final, and frees the lists. */
void machines_place(struct lab *lab, struct names *by_machine);

/* Complains of a machine that answers but has no router of the lab. */
bool machines_check_complete(const struct lab *lab, struct error *error);

/* Ends the routers of all other machines, and leaves the lab with only this one's. */
bool machines_tear_down(struct lab *lab, size_t *stopped, struct error *error);
