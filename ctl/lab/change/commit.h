/* Carrying a change out, all or nothing. The caller has the lab's turn. */
#pragma once

#include "ctl/lab/model/lab.h"

/* Takes the routers from their `configs`, which are by number, to the `drafts` of change.h. If
 * routers come or go, the lab is listed again. */
bool commit(struct lab *lab, const struct config *configs, json_t *drafts, bool is_dry_run,
            struct error *error);

/* Fails a [ROUTER] or a link's [END, END], or mends it. If the lab is reserved (lab_reserve) and
 * ctl dies in between, the next command mends it. These two take their own turns. */
bool outage_begin(struct lab *lab, const json_t *outage, struct error *error);
bool outage_end(struct lab *lab, const json_t *outage, struct error *error);

/* For lab_settle_journal in ctl/lab/model/turn.h. */
bool commit_settle_journal(struct lab *lab, struct error *error);

/* One step of a commit: a merge patch that is saved before it takes effect. */
bool commit_patch(struct lab *lab, node_t router, json_t *patch, struct error *error);
