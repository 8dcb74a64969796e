/* The process from which ctl's routers are forked; see common/lab/launch.h. */
#pragma once

#include "common/network/config.h"

/* Returns only in the routers, each time with that router's config in `path`. This is the
 * program's own argument, so that ps and pkill tell the routers apart. */
void launcher_run(char *path);

/* The routers of a lab have the same directory, which is most of a config. Those that were forked
 * together share the pages of one copy. */
void launcher_share_directory(struct config *config);

/* See struct host. The routers share the pages of one roster, and so its place in the caches. */
void launcher_give_roster(void *context, struct names *names);
uint32_t launcher_rank(void);
uint32_t launcher_size(void);
