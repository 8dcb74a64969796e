/* The network namespace of an attached router: making it and entering it. */
#pragma once

#include "common/lab/keeper.h"
#include "common/lab/namespace.h"

#define MESH_DEVICE "mesh0"

/* Moves this process into a new network namespace, inside a new user namespace if it lacks the
 * privilege, and sets up a TUN device with this address. The error says what the system forbids. */
bool namespace_make(uint32_t ip, int kept[KEPT_COUNT], struct error *error);

bool namespace_enter(const int kept[KEPT_COUNT], struct error *error);

/* Joins a router that has a daemon, and so has namespaces of its own. */
bool namespace_enter_those_of(pid_t pid, struct error *error);

/* Gives this process a view of the files in which `path` is /etc/hosts. */
bool namespace_use_hosts(const char *path, struct error *error);

/* Makes /sys/class/net list the devices of this process's namespace. */
bool namespace_use_sysfs(struct error *error);
