/* The emulated link towards a neighbour: all that a router sends passes through here. */
#pragma once

#include "routerd/link/neighbor.h"

/* Follows the neighbour's config; called when it is made and after every change. */
void wire_configure(struct neighbor *neighbor);
void wire_free(struct neighbor *neighbor);

void wire_send_routing(struct neighbor *neighbor, const void *bytes, size_t length);

/* Skips the link's delay, since the sender will not be there to wait it out. */
void wire_send_last_words(struct neighbor *neighbor, const void *bytes, size_t length);
