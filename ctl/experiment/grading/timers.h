/* Letting time pass for programs that use timers. `ctl wait` does not wait for those, but a program
 * may route by them, or spoil its table when one fires. */
#pragma once

#include "ctl/lab/model/lab.h"

struct vigil {
    struct lab *lab;
    usec_t deadline;
    usec_t due; /* the end of the next round, or 0 */
    unsigned rounds;
    bool has_failed_program;
    json_int_t route_changes;
    bool has_changed_routes; /* in the last round */
};

/* Lasts for this long at most. */
struct vigil vigil_begin(struct lab *lab, usec_t duration);

/* Lets the next timer of every program fire. False if none is due before the end, a program has
 * failed, or there have been so many rounds that its timers must be very short. */
bool vigil_next_round(struct vigil *vigil);
