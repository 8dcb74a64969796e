/* Starting routers, all or none; see common/lab/launch.h. */
#pragma once

#include "ctl/lab/model/lab.h"

/* Routers that run, but end by themselves unless the launch is committed. */
struct launch {
    int commit[2];
};

/* Starts routers from their saved configs, and returns when all listen. The caller holds the
 * folder's lock, and ends the launch whether or not this succeeds. */
bool launch_begin(struct launch *launch, const struct lab *lab, const node_t *routers, size_t count,
                  struct error *error);

/* The same for the host of a virtual lab, which has no routers yet. */
bool launch_virtual_host(struct launch *launch, struct lab *lab, struct error *error);
void launch_end(struct launch *launch, bool commit);

/* Beside ctl, else on PATH. The caller frees it. */
char *launch_find_routerd(void);
