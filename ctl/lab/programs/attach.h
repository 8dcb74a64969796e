/* Giving routers a namespace for real programs, and taking it away. All of them or none. */
#pragma once

#include "ctl/lab/model/lab.h"

/* `attached` gets {ROUTER: {"ip": IP, "host_name": NAME?}}, with the name only where it differs. */
bool lab_attach(struct lab *lab, const char *const *names, size_t count, json_t *attached,
                struct error *error);

/* `detached` gets the names of those that were attached. */
bool lab_detach(struct lab *lab, const char *const *names, size_t count, json_t *detached,
                struct error *error);

/* Finds a router whose namespace can be made and entered from here. */
bool lab_find_here(const struct lab *lab, const char *name, node_t *router, struct error *error);
