/* Edits that no single command makes, and taking any edit back. Both are merge patches (RFC 7386)
 * of the lab's parts, which have the keys of a topology file:
 *
 *   {"routers": {NAME: NODE}, "links": {SOURCE: {TARGET: LINK}}}
 *
 * A node also has "state" if its router is dead or paused. */
#pragma once

#include "ctl/lab/model/lab.h"

/* NULL if they cannot be read. */
json_t *edits_read_parts(struct lab *lab);

/* Whether a patch touches only what the page has a field for. */
bool edits_are_harmless(const json_t *patch);

/* Applies a list of patches as one change. What they say of parts that have gone since is left out,
 * with a note. `changes` is as in operations.h. */
bool edits_apply(struct lab *lab, const json_t *patches, json_t **changes, struct error *error);
