/* Searches that begin from a finished one, and so visit only the nodes whose paths differ. They
 * give what a full search would, which the simulation checks after every change. */
#pragma once

#include "routerd/routing/spf/spf.h"

/* Call it before `new` replaces `old`, which may be NULL. Adds the ends of each link that counts
 * and that comes, goes or changes its cost. False if there is none. */
bool repair_note_change(const struct lsdb *database, const struct lsa *old, const struct lsa *new,
                        struct node_set *touched);

/* Brings a search from SELF up to date, after Ramalingam and Reps: nodes that have lost a shortest
 * path are cut off, and Dijkstra's algorithm finds them again from the rest. Start it along the
 * root's links as before, and run it. `touched` is emptied, and `changed` gathers the nodes whose
 * paths may differ. */
void repair_begin(struct spf *spf, size_t node_count, struct node_set *touched,
                  struct node_set *changed);

/* Starts a search for costs from the far end of one of the `tree`'s first links. */
void repair_start_next_door(struct spf *spf, const struct spf *tree, struct lsa_link link,
                            size_t port);
