/* Starting and ending a lab's processes. */
#pragma once

#include "ctl/lab/lab.h"

/* Routers that run, but end by themselves unless the launch is committed; see common/launch.h. */
struct launch {
    int commit[2];
};

/* Starts routers from their saved configs, and returns when all listen. The caller holds the
 * folder's lock, and ends the launch whether or not this succeeds. */
bool launch_begin(struct launch *launch, const struct lab *lab, const node_t *routers, size_t count,
                  struct error *error);
void launch_end(struct launch *launch, bool commit);

/* Each returns when the process is in its new state. One that is in it already is left alone. */
int lab_start_router(const struct call *call, struct lab *lab, node_t router);
int lab_kill_router(const struct call *call, struct lab *lab, node_t router);
int lab_pause_router(const struct call *call, struct lab *lab, node_t router);
int lab_resume_router(const struct call *call, struct lab *lab, node_t router);

/* Ends this machine's routers (span_tear_down ends the others first) and removes the lab.
 * Returns how many were running. */
size_t lab_tear_down(struct lab *lab);
