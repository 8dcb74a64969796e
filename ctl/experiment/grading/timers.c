#include "ctl/experiment/grading/timers.h"

#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/programs.h"

enum { ROUNDS_MAX = 1200 };

/* When the last of the programs' next timers is due, or 0. */
static usec_t look(struct vigil *vigil)
{
    json_t *states = lab_program_states(vigil->lab);
    usec_t now = lab_now(vigil->lab);
    json_int_t changes = 0;
    usec_t due = 0;
    const char *router;
    json_t *state;

    json_object_foreach (states, router, state) {
        usec_t idle = member_count(state, "idle_for_us");
        changes += member_count(state, "route_changes");
        if (idle <= vigil->deadline - now && now + idle > due)
            due = now + idle;
    }
    vigil->has_changed_routes = changes != vigil->route_changes;
    vigil->route_changes = changes;
    vigil->has_failed_program = first_failed_program(states) != NULL;
    json_decref(states);
    return vigil->has_failed_program ? 0 : due;
}

struct vigil vigil_begin(struct lab *lab, usec_t duration)
{
    struct vigil vigil = {.lab = lab, .deadline = lab_now(lab) + duration};

    vigil.due = look(&vigil);
    return vigil;
}

bool vigil_next_round(struct vigil *vigil)
{
    /* A little longer, for the answers and what they send. */
    if (!vigil->due || ++vigil->rounds > ROUNDS_MAX ||
        !lab_sleep_until(vigil->lab, vigil->due + MILLISECOND))
        return false;
    vigil->due = look(vigil);
    return true;
}
