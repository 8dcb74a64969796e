/* Finds the forwarding loops that came and went during a recovery, by playing it again on the
 * tables that it ended with. */
#pragma once

#include "ctl/judge/snapshot.h"

struct hop_change {
    usec_t time;
    node_t router;
    node_t destination;
    uint16_t via_count;
    size_t via;   /* where the next hops that it replaced begin, in `hops` */
    size_t order; /* in which it was added */
};

/* Zeroed is empty. */
struct hop_changes {
    struct hop_change *list;
    size_t count, capacity;
    node_t *hops;
    size_t hop_count, hop_capacity;
};

/* Add each router's changes in the order in which they happened, and after each its next hops. */
struct hop_change *hop_changes_add(struct hop_changes *changes, usec_t time, node_t router,
                                   node_t destination);
void hop_changes_add_hop(struct hop_changes *changes, struct hop_change *change, node_t next);
void hop_changes_free(struct hop_changes *changes);

struct loops {
    size_t count;   /* how often a new next hop closed one */
    usec_t longest; /* one that is still there lasts until `end` */
};

/* The snapshot's tables end as they began. */
struct loops loops_find(struct snapshot *snapshot, struct hop_changes *changes, usec_t end);
