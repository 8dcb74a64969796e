/* Setting circuits up and ending them, hop by hop over the reliable channel. Messages on one link
 * arrive in order or the adjacency ends, and either way both routers drop the entry; so none can be
 * left behind. */
#pragma once

#include "routerd/forwarding/circuit/entries.h"

enum ending { ENDING_CLOSED, ENDING_REFUSED, ENDING_BROKEN };

extern const struct message_handler signal_messages[];

/* Whether its setup has anywhere to go from here. */
bool signal_has_way(const struct circuit *circuit);

/* Picks the next hop and sends it the setup. `circuit->path` ends with this router. */
bool signal_extend(struct circuit *circuit, struct error *error);

/* Tells the neighbours on the path, but for `informed`, and ends the circuit here. */
void signal_end(struct circuit *circuit, const struct neighbor *informed, enum ending ending,
                const char *why);
void signal_neighbor_down(void *state, struct neighbor *neighbor);
