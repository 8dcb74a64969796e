/* What a confined submission may read; common/lab/confine.h holds it to that. */
#pragma once

#include "ctl/task/words.h"

#include <jansson.h>

/* Zeroed is empty. All paths are absolute and without links. */
struct confinement {
    struct words hidden;   /* even where they lie within what is readable */
    struct words readable; /* for every submission */
};

/* Fails if this system cannot confine a program. */
bool confinement_check(struct error *error);

/* Hide first. A path that is not there is passed over. */
void confinement_hide(struct confinement *confinement, const char *path);
void confinement_share(struct confinement *confinement, const char *path);

/* The system's programs, and the interpreters on PATH. */
void confinement_share_programs(struct confinement *confinement);

/* A command that runs a config's "routing_program" confined to its folder, what is shared and
 * `scratch`. The caller frees it. */
char *confinement_wrap(struct confinement *confinement, const json_t *program, const char *scratch);

void confinement_free(struct confinement *confinement);

/* A new private folder, or NULL. */
char *scratch_make(const char *parent, struct error *error);

/* With all that is in it. Frees the path, which may be NULL. */
void scratch_remove(char *path);
