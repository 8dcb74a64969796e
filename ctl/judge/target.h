/* What a user names as a destination, and what packets for it carry. */
#pragma once

#include "ctl/lab/model/lab.h"

struct target {
    const char *word;      /* as it was typed */
    const char *name;      /* of the router that is meant, or NULL */
    struct prefix address; /* none: packets carry the name */
};

/* Where names are routed, a router's own address stands for its name; where they are not, its name
 * stands for its address. A word that is no router of the lab and no address may still be a router
 * that only the tables know, so it is taken for a name. The texts last as long as `word` and the
 * lab's list of routers. */
bool lab_find_target(struct lab *lab, const char *word, struct target *target, struct error *error);

/* The names of the table entries that can decide where such packets go. */
json_t *target_entries(const struct target *target);
