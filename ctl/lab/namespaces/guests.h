/* Routers in whose place BIRD or FRR runs; see routerd/io/guest.h. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/task/words.h"

/* Puts each ROUTER=FILE into its router's config, and checks that the daemons are installed. */
bool guests_assign(const struct words *daemon_configs, json_t *configs, struct error *error);

/* Whether the router is on this machine and has a daemon. */
bool guest_is_at(const struct lab *lab, node_t router);

/* Moves this process to where the router's daemon runs, once that has started. */
int guest_visit(struct lab *lab, node_t router, struct error *error);

/* The process of a router on this machine that has a daemon and is running; otherwise 0. */
pid_t guest_host_pid(const struct lab *lab, node_t router);

/* Signals the processes of the router's daemon, if it has one. */
void guest_signal(const struct lab *lab, node_t router, int signal);

enum { CHILDREN_MAX = 16 };

struct children {
    struct process each[CHILDREN_MAX];
    size_t count;
};

/* A router's children clear up after it. Hold them before it is killed, and await them after. */
struct children children_hold(pid_t parent);
void children_await(struct children *children, usec_t patience);
