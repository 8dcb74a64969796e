/* Routers in whose place BIRD or FRR runs; see routerd/io/guest.h. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/task/words.h"

/* Puts each ROUTER=FILE into its router's config, and checks that the daemons are installed. */
bool guests_assign(const struct words *daemon_configs, json_t *configs, struct error *error);

/* Whether the router is on this machine and has a daemon. */
bool guest_is_at(const struct lab *lab, node_t router);

/* Before a command at the router: waits until its daemon is up to date, and sets the environment
 * for the daemon's own tools. */
bool guest_prepare_visit(struct lab *lab, node_t router, const char *command, struct error *error);

/* Signals the processes of the router's daemon, if it has one. */
void guest_signal(const struct lab *lab, node_t router, int signal);
