/* A router's network namespace, in which real programs run: those of `ctl exec`, and a daemon.
 *
 * It has a TUN device, and its kernel is told nothing of the mesh. That sends whatever is not for
 * its own address to the router, and takes for its own whatever the router hands it. So programs
 * own exactly the prefixes that the router does, however those change. With a daemon this holds
 * only for IPv6, since the daemon routes IPv4.
 *
 * For a user without the privilege it lies in a user namespace. Errors say what the system forbids.
 */
#pragma once

#include "common/base/error.h"

#include <stdint.h>
#include <sys/types.h>

#define MESH_DEVICE "mesh0"

/* Descriptors. Only a daemon's namespace has mounts of its own; otherwise that one is -1. */
enum { NAMESPACE_DEVICE, NAMESPACE_USERS, NAMESPACE_NETWORK, NAMESPACE_MOUNTS, NAMESPACE_PARTS };

struct netns {
    int parts[NAMESPACE_PARTS];
};

/* Both move this process into it. Only FRR needs to be there `as_root`. */
bool namespace_make(uint32_t ip, bool is_for_daemon, struct netns *made, struct error *error);
bool namespace_enter(struct netns *netns, bool as_root, struct error *error);

void namespace_close(const struct netns *netns);

/* Ends the processes in our own network namespace, but for this one and `spared`. */
void namespace_empty(pid_t spared);

/* `flags` are those of TUNSETIFF beyond a plain TUN device's. */
bool namespace_open_tun(const char *name, int flags, int *device, struct error *error);

/* The rest set errno. This one takes a path below /proc/sys/net. */
bool namespace_set(const char *setting, const char *value);

/* Gives this process mounts of its own, which the next needs. */
bool namespace_leave_mounts(void);

/* Puts an empty folder, in memory, over this one. */
bool namespace_cover_folder(const char *folder);
