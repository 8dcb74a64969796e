/* Taking turns with the other commands that read or change a lab. Turns nest, and each that is
 * begun is ended, whatever the result.
 *
 * Whoever gets a turn first settles the change of a ctl that was killed in the middle of it. */
#pragma once

#include "ctl/lab/model/lab.h"

/* Until the turn ends, the lab is as before or after any change from this machine. The lab is
 * listed again, so the routers' numbers may change. */
void lab_begin_reading(struct lab *lab);
/* The same, with the list that the lab has. */
void lab_keep_still(struct lab *lab);

/* Nobody else reads or changes the lab on this machine, or on any. Refused during a sweep. */
bool lab_begin_turn_here(struct lab *lab, struct error *error);
bool lab_begin_turn(struct lab *lab, struct error *error);

void lab_end_turn(struct lab *lab);

/* For a sweep: refuses the changes of all others until the lab is closed. They can still read. */
bool lab_reserve(struct lab *lab, struct error *error);

/* Whether a sweep has died, and left a link down or a router dead. */
bool lab_has_forsaken_outage(const struct lab *lab);

/* Undoes or completes the change that the folder's journal tells of. It lies in a layer above. */
extern bool (*lab_settle_journal)(struct lab *lab, struct error *error);
