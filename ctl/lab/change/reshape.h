/* Changing the shape of a running lab.
 *
 * Begin, edit or replace the topology, plan, and commit. The plan is the difference between the
 * configs that `ctl up` would write for the old topology and for the new, laid over the routers'
 * real configs. So a router that the change does not touch is not even told of it. */
#pragma once

#include "ctl/lab/model/survey.h"

struct reshaping {
    struct error *error;
    struct lab *lab;
    struct survey survey; /* its topology is the one to edit */
    bool is_replaced;
    json_t *memo;
    json_t *old_settings;

    /* All by router. The first two also have those outside the lab. */
    json_t *planned_before;
    json_t *planned_after;
    json_t *configs; /* the new ones, of routers that change or are added */
    json_t *removed; /* true for each */
};

/* Locks the lab and surveys it. End it whatever the status. */
int reshape_begin(struct lab *lab, struct reshaping *reshaping, struct error *error);
void reshape_end(struct reshaping *reshaping);

/* Takes over the topology. Addresses and settings that it does not give stay as they are. */
int reshape_replace(struct reshaping *reshaping, struct topology *topology);

/* Checks the new topology and works out the configs. Changes nothing. */
int reshape_plan(struct reshaping *reshaping);

/* Makes all the changes or none. The lab is listed again. */
int reshape_commit(struct reshaping *reshaping);
