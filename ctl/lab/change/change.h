/* One change to a lab, of any number of routers, whether they run, are paused or are dead.
 *
 * Begin, read the model, draft the configs as they are to be, and end. Then all of it is made and
 * saved, or none, also if the disk is full or ctl is killed; see commit.c. After a failure the
 * other steps do nothing, so a caller need not test each. */
#pragma once

#include "ctl/lab/model/model.h"

struct lab_change {
    struct lab *lab;
    struct error *error;
    bool has_failed;
    struct lab_model model; /* before the change */
    bool is_dry_run;        /* the drafts are only checked */
    json_t *drafts;         /* by name: the whole config, or null for a router that goes */
};

/* Takes a turn, and reads those of the names that are routers; or all, if `names` is NULL. */
void change_begin(struct lab_change *change, struct lab *lab, const char *const *names,
                  size_t count, struct error *error);

/* For a change that turns out to need the whole model. The routers' numbers may change. */
void change_read_all(struct lab_change *change);

/* False once the change has failed. */
static inline bool change_goes_on(const struct lab_change *change)
{
    return !change->has_failed;
}

/* For a cause that is in the error already. */
static inline void change_fail_as(struct lab_change *change, int status)
{
    change->has_failed = true;
    change->error->status = status;
}

/* Fails the change as bad input, unless it has failed already. */
void change_refuse(struct lab_change *change, const char *format, ...) PRINTF_LIKE(2);

/* A router of the lab; NO_NODE once the change has failed. */
node_t change_find(struct lab_change *change, const char *name);
/* The config of a router that was read and that ctl can change. Otherwise the change fails, and the
 * config is an empty one. */
const struct config *change_router(struct lab_change *change, const char *name);

/* Lays a JSON merge patch over the router's draft, and takes the patch over. */
void change_patch(struct lab_change *change, const char *name, json_t *patch);

/* Carries the drafts out unless the change has failed, and returns whether it was made. */
bool change_end(struct lab_change *change);
