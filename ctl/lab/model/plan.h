/* From a topology to one config for each router. */
#pragma once

#include "ctl/topology/topology.h"

/* By node, with addresses picked for nodes that have none. NULL if some config would be invalid. A
 * virtual lab binds no socket to its addresses, so they are the same in every run. */
json_t *plan_configs(const struct topology *topology, bool is_virtual, struct error *error);

/* The same, though some config may be invalid. For `movable`, see addresses_plan. */
json_t *plan_unchecked(const struct topology *topology, const json_t *movable, struct error *error);

/* A lab picks from 127.1.0.0 upwards, while people write 127.0.0.1. */
bool address_was_picked(const char *text);

/* The next after `last`, which may be NULL, that is no key of `taken`. NULL if no port is left. The
 * caller frees it. */
char *plan_next_address(const char *last, const json_t *taken);
