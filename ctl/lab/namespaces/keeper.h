/* Starting and ending keepers; common/lab/keeper.h says what they are for.
 *
 * A keeper is a fork of ctl. It ends, with every program in its namespace, on SIGTERM or when its
 * router's files leave the lab's folder. */
#pragma once

#include "common/lab/keeper.h"
#include "ctl/lab/model/lab.h"

bool keeper_start(const struct lab *lab, const char *router, uint32_t ip, struct error *error);

/* 0 if the router has none. */
pid_t keeper_pid(const struct lab *lab, const char *router);

/* The caller closes the descriptors. */
bool keeper_borrow(const struct lab *lab, const char *router, int kept[KEPT_COUNT]);

/* Returns when the keepers of these routers have ended. */
void keepers_stop(const struct lab *lab, const struct names *routers);
/* Ends every namespace of the lab, with the programs in it. Comes before clearing the folder. */
void keepers_tear_down(const struct lab *lab);
