/* Bringing a whole lab up. */
#pragma once

#include "ctl/lab/start/launch.h"
#include "ctl/task/words.h"
#include "ctl/topology/topology.h"

/* What a topology file may not say, since it names things to run and files to read. */
struct up_options {
    const char *program;         /* a routing program's command, or NULL */
    const char *program_at;      /* "R,R...", or NULL */
    const char *key_file;        /* or NULL */
    struct words daemon_configs; /* each is ROUTER=FILE */
    bool is_virtual;
    bool waits; /* until routing has settled */
    usec_t timeout;
};

/* Starts a lab and opens it. If that fails or is interrupted, nothing is left running and there is
 * nothing to close. */
bool lab_up(const char *name, struct topology *topology, const struct up_options *options,
            struct lab *lab, struct failure *failure);

/* Starts a second virtual lab in just the state of this one, at the cost of a fork, and opens it.
 * It ends with this process at the latest. Refuses a lab of processes or with routing programs. */
bool lab_copy(const struct lab *lab, const char *name, struct lab *copy, struct error *error);

/* Makes members of the routers with these configs, lists the lab again, and starts them in this
 * order. As with launch_begin, the caller holds the lock and ends the launch. */
bool lab_start_new_routers(struct lab *lab, const json_t *configs, struct launch *launch,
                           struct error *error);
