/* Where a guest lives: the router's namespace (common/lab/namespace.h), in whose view of the files
 * the folders of BIRD and FRR are empty and in memory. Their own tools then find them in the usual
 * places, the machine's BIRD and FRR are out of reach, and all of it goes with the last process. */
#pragma once

#include "common/lab/folder.h"
#include "common/network/config.h"

#define BIRD_FOLDER "/run/bird"
#define FRR_FOLDER "/run/frr"
#define FRR_CONFIG_FOLDER "/etc/frr"

/* Zeroed is none. */
struct home {
    pid_t holder;
    int lifeline; /* the namespace ends when this is closed, however the router ends */
};

/* Moves this process there. Sockets that are open already stay in the machine's network. */
bool home_enter(const struct lab_folder *folder, const struct config *config, struct home *home,
                struct error *error);

/* Returns when no other process is left there. */
void home_leave(const struct home *home);

/* For one of FRR's processes, each of which leaves a folder in /var/tmp if it is killed. */
void home_hide_temporary_files(void);
