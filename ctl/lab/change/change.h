/* Changing routers' configs, whether they run, are paused or are dead. Each change is a JSON merge
 * patch that is saved before it takes effect, so it outlasts a restart. */
#pragma once

#include "ctl/lab/model/lab.h"

/* Takes over the patch. */
int lab_patch(struct lab *lab, node_t router, json_t *patch, struct error *error);

/* For a change that reads a config first: no other begins until it ends. End it whatever the
 * status. */
int lab_begin_change(struct lab *lab, node_t router, struct error *error);
/* The same for a change to any or all of the routers. */
int lab_begin_wide_change(struct lab *lab, struct error *error);
void lab_end_change(const struct lab *lab);

/* lab_patch, for a caller who holds the lock of the router's folder. */
int lab_patch_locked(struct lab *lab, node_t router, json_t *patch, struct error *error);

/* Patches what `a` says of its neighbour `b`, and `b` of `a`: both or neither. Takes over both
 * patches; either may be NULL. One of the routers may be outside the lab. */
int lab_patch_link(struct lab *lab, const char *a, const char *b, json_t *a_to_b, json_t *b_to_a,
                   struct error *error);
