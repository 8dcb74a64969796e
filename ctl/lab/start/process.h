/* Starting and ending a lab's processes. */
#pragma once

#include "ctl/lab/model/lab.h"

/* Finds out by asking, since one that `kill -9` has just hit still holds its lock. */
bool lab_is_dead(struct lab *lab, node_t router);

/* Each returns when the process is in its new state. One that is in it already is left alone. */
bool lab_start_router(struct lab *lab, node_t router, struct error *error);
bool lab_kill_router(struct lab *lab, node_t router, struct error *error);
bool lab_pause_router(struct lab *lab, node_t router, struct error *error);
bool lab_resume_router(struct lab *lab, node_t router, struct error *error);

/* Ends the router and deletes its files. The caller has the turn, and lists the lab again. */
bool lab_end_router(struct lab *lab, node_t router, struct error *error);

/* Ends this machine's routers (machines_tear_down ends the others first) and removes the lab.
 * Returns how many it ended. If one runs on, lab_check_hosts complains of it. */
size_t lab_tear_down(struct lab *lab);
