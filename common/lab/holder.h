/* The small process that makes a router's namespace and holds it. It listens on HASH.net in the
 * lab's folder, and sends each caller the namespace's descriptors.
 *
 * It ends, and every program in the namespace with it, on any signal or when its router's files
 * leave the folder. An attached router's namespace so outlasts the router's own process. */
#pragma once

#include "common/lab/folder.h"
#include "common/lab/namespace.h"

/* With a `lifeline`, the namespace is for a daemon, and also ends when that descriptor is closed.
 */
bool holder_start(const struct lab_folder *folder, const char *router, uint32_t ip, int *lifeline,
                  struct error *error);

/* The router's holder, which may be PID_UNSEEN, or 0 if it has none. */
pid_t holder_pid(const struct lab_folder *folder, const char *router);

/* False if the router has none, or it does not answer. */
bool holder_borrow(const struct lab_folder *folder, const char *router, struct netns *netns);

/* The same in two steps: a connection or -1, and what comes of it once it is readable. */
int holder_connect(const struct lab_folder *folder, const char *router);
bool holder_receive(int connection, struct netns *netns);

/* The process, if there is one, is gone once the programs in the namespace are. */
struct process holder_ask_to_end(const struct lab_folder *folder, const char *router);
