/* Measuring how a lab recovers from one event. Comparisons and sweeps are both made of trials, and
 * all figures of a trial are of the same run. */
#pragma once

#include "ctl/judge/check.h"

/* Fill in the first three fields, and zero the rest. */
struct trial {
    struct lab *lab;
    usec_t timeout;
    usec_t
        external_patience; /* how long the tables may take to come right after the lab is quiet */

    usec_t began, settled;
    struct findings findings; /* of the tables that it ended with */
};

/* Cause the event right after this. To measure a lab's start, only set `began`. */
bool trial_begin(struct trial *trial, struct error *error);

/* Waits for the recovery, and adds to `row`: "last_change_ms", "converged_ms", "messages", "bytes",
 * "transient_loops", "longest_loop_ms" and "correct". The two of loops are null if some router
 * could not tell all its changes. */
bool trial_finish(struct trial *trial, json_t *row, struct failure *failure);
void trial_free(struct trial *trial);

/* Only the waiting, and the findings if they are wanted. */
bool trial_settle(struct trial *trial, bool wants_findings, struct failure *failure);

/* An outage is [ROUTER] or a link's [END, END]. These list all that ctl could cause now, and add to
 * `skipped` those of external routers. `running` is by node; NULL: all but the external. */
json_t *outages_list(const struct topology *topology, const bool *running, bool of_links,
                     json_t *skipped);
