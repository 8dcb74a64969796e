/* Every router's address, for those that serve attached programs: they send to any router by it,
 * and write ICMP errors in any router's name. */
#pragma once

#include "ctl/lab/model/lab.h"

/* {ROUTER: IP} in the lab's order. Those in `attached` keep the address that they have there. */
json_t *directory_make(const struct lab *lab, json_t *attached);

/* The merge patch for a router's own directory. One that is no longer in the lab stays there until
 * another has its address. */
json_t *directory_patch(const struct lab *lab, node_t router, json_t *directory);

/* The attached routers' part of it, by their saved configs. */
json_t *directory_of_attached(const struct lab *lab);

/* Gives the attached routers a fresh directory. They keep their addresses while the others' go by
 * place, so once a place's address is taken, every router's is written into its config. The caller
 * holds the folder's lock. */
int directory_spread(struct lab *lab, json_t *attached, struct error *error);
