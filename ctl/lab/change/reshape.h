/* Changing the shape of a running lab: begin, edit or replace the model's topology, and end.
 *
 * The drafts are the difference between the configs that `ctl up` would write for the old topology
 * and for the new, laid over the routers' real configs. So a router that the change does not touch
 * is not even told of it, and a config written by hand keeps its spelling. */
#pragma once

#include "ctl/lab/change/change.h"

struct reshaping {
    struct lab_change change;
    struct topology *topology; /* to edit */
    bool is_replaced;          /* by a file's, which is to be taken as a whole */

    json_t *record;
    json_t *template; /* the keys that a new router inherits */
    json_t *old_settings;
    json_t *before; /* the plan by name, with the routers outside the lab */
};

void reshape_begin(struct reshaping *reshaping, struct lab *lab, struct error *error);

/* Returns as change_end does. `changes` is as in operations.h. */
bool reshape_end(struct reshaping *reshaping, json_t **changes);
