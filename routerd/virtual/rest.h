/* Finding the instant at which a world's routing comes to rest.
 *
 * One busy router or link is enough to know that it has not, so the search holds on to one such
 * witness, and looks for another only when a turn has put that one at rest. */
#pragma once

#include "routerd/virtual/world.h"

/* Zeroed is none. */
struct witness {
    struct node *node;
    struct node *peer; /* or NULL */
    size_t port;
    bool found_rest; /* after the turn before */
};

/* To be called after each turn, and with no witness after any other change. */
bool world_is_at_rest(struct world *world, struct witness *witness);
