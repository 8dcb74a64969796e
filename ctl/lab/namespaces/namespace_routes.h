/* The addresses and routes inside an attached router's namespace.
 *
 * The kernel there is told nothing of the mesh. It sends whatever is not for its own address to
 * the router, and takes for its own whatever the router hands it. So the programs own exactly the
 * prefixes that the router does, however those change. */
#pragma once

#include "common/base/error.h"

#include <stdint.h>

/* For the device of this process's namespace, which has its IPv4 address and is up. A kernel
 * without IPv6 or without routing rules gets what it can do. */
bool namespace_route_by(const char *device, uint32_t ip, struct error *error);
