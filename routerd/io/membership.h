/* How a router takes its place in a lab's folder. */
#pragma once

#include "routerd/io/daemon.h"

/* Opens the daemon's folder, takes the router's lock and settles which file holds its config. A
 * router that returns with the same flags gets its saved config in place of `config`.
 * The folder stays locked against other changes until the caller unlocks it. */
bool membership_join(struct daemon *daemon, const char *lab, struct config *config,
                     const char *path, struct error *error);

/* Makes the config findable for ctl, once nothing else can fail. */
bool membership_publish(struct daemon *daemon, const struct config *config, struct error *error);

/* A router looks this often, at least, whether it is still a member. */
#define MEMBERSHIP_LOOK_LATEST (20 * SECOND)

/* Stops the daemon if its lock file has gone, as with the whole folder at a logout: nothing could
 * find it any more. Cheap enough for every turn. */
void membership_look(struct daemon *daemon);

/* Refuses if the config's file has been edited since the router read it, which saving would undo.
 */
bool membership_save(void *context, const json_t *config, struct error *error);

/* After a failed start: removes the traces of a router that was never a member. */
void membership_withdraw(struct daemon *daemon, const char *router);
