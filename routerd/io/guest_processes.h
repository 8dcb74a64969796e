/* A guest's processes: starting them in order, handing them each new config by their own tool, and
 * passing what they print to the router's log. If one ends, the guest has failed and all are ended.
 */
#pragma once

#include "routerd/io/daemon.h"
#include "routerd/routing/guest/silence.h"

/* Each line of the last words ends with a line break. */
typedef void guest_failure(void *owner, const char *what, const char *last_words);

struct processes *processes_open(struct daemon *daemon, struct silence *silence,
                                 guest_failure *failed, void *owner);
void processes_close(struct processes *processes);

/* The first call starts them. */
void processes_follow_config(struct processes *processes);

/* What is being done to them, as for a feature's `busy`, or NULL. */
const char *processes_task(const struct processes *processes);
bool processes_are_runnable(const struct processes *processes);
