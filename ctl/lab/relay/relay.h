/* The far end of ctl's ssh connection: serves this machine's part of one lab.
 *
 * The first line of input is {"relay": 1, "lab": NAME}; a tunnel follows. A stream with a target is
 * joined to that router's control socket. One without asks for an operation, {"errand": NAME, ...},
 * which a child runs with the same code as a local command, on this machine's routers only:
 *
 *   members   "routers": {NAME: [PID, PAUSED]}, "list": the folder's hosts file, "version"
 *   configs   "routers": {NAME: its saved config, or why it cannot be read}
 *   ask       asks "routers" the "request" with "patience_us"; a line "INDEX OUTCOME TEXT" for each
 *   lock      holds the folder's lock until the stream ends
 *   down      "stopped": how many
 *   patch, log, start, remove, kill, pause, resume
 *             on "router", the first with "patch"; log gives "lines"
 *
 * Replies also have the exit "status", and what the operation "said" if it failed. */
#pragma once

#include "ctl/task/report.h"

/* Until standard input ends. */
bool relay_serve(struct error *error);

/* Reads one operation from the stream and answers it. Meant for a child that then exits. */
void relay_serve_operation(const char *lab, bool is_system, int stream);
