/* Has routing settled? One step function answers that: the reports so far and the time go in, and
 * what to do next comes out. It does no I/O, so the simulation runs it as ctl does. */
#pragma once

#include "ctl/lab/observe/convergence.h"

enum settling_action {
    SETTLING_DONE,
    SETTLING_TIMED_OUT,
    SETTLING_PROGRAM_FAILED,
    SETTLING_ASK_ALL,  /* with settling_forget first */
    SETTLING_ASK_SOME, /* those in `whom` */
    SETTLING_HURRY,    /* asks those too, and has them do now what they have put off */
};

struct settling_step {
    enum settling_action action;
    usec_t pause; /* before it */
    const struct node_set *whom;
};

/* Set the first three, and zero the rest. Answers go to reports_take. */
struct settling {
    usec_t started;
    usec_t deadline;
    bool rechecks_all; /* now and then, even while only some are busy */

    struct reports reports;
    struct verdict verdict;
    usec_t stale_at; /* when the oldest report may have missed someone else's change */
    bool was_quiet;
};

/* Drops all reports, to begin again with these routers. */
void settling_forget(struct settling *settling, const struct names *routers);

struct settling_step settling_step(struct settling *settling, usec_t now);

/* [{"router": NAME, "reason": TEXT}...] for those that are busy. */
json_t *settling_reasons(const struct settling *settling);

void settling_free(struct settling *settling);
