/* What a recording has said of each router's way to each destination, so that it need say only what
 * changes. The fates are the judge's, and the page has only to look them up. */
#pragma once

#include "ctl/judge/walk.h"

/* Zeroed is empty. */
struct ledger {
    struct names names;
    struct ledger_column *columns; /* by destination, in those names */
    size_t capacity;
    struct walk walk;
    node_t *nodes; /* by those names: the router in the walk's snapshot, or NO_NODE */
    size_t node_count;
    uint64_t *hashes; /* of the names of the snapshot's routers */
};

/* The snapshot's tables, graph and who runs may change, as long as the ledger is told. */
void ledger_follow(struct ledger *ledger, const struct snapshot *snapshot);
void ledger_free(struct ledger *ledger);

/* Each appends entries {"to": DESTINATION, "ways": [WAY...]} to a JSON list. A way is
 * [ROUTER, COST, VIA, HOPS, FATE, NEXT, IS_IN_ITS_TABLE, PREFIX] with the values of walk_to_json,
 * or [ROUTER] once that router has no table. */
void ledger_update(struct ledger *ledger, node_t changed_entry, struct buffer *out);
void ledger_update_all(struct ledger *ledger, struct buffer *out);
