/* Entering and ending the namespaces (common/lab/namespace.h) of routers on this machine. */
#pragma once

#include "common/lab/holder.h"
#include "ctl/lab/model/lab.h"

/* Moves this process into the namespace of an attached router or of a daemon. There routers' names
 * are host names, /sys lists the router's devices, and ctl finds this lab. */
bool namespace_visit(struct lab *lab, node_t router, struct error *error);

/* Whether this process is in one of them, from where the routers' addresses are out of reach. */
bool namespace_is_visited(const struct lab *lab);

/* Both return when the namespaces have ended, with the programs in them. */
void namespaces_end(const struct lab *lab, const node_t *routers, size_t count);
void namespaces_end_all(const struct lab *lab);
