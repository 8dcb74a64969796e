/* Virtual circuits, as the rest of the data plane sees them. */
#pragma once

#include "routerd/forwarding/drop.h"

void circuit_receive(struct neighbor *from, struct packet *packet);

/* Takes a packet of KIND_WINDOW. False if it is malformed. */
bool circuit_receive_window(struct neighbor *from, const uint8_t *bytes, size_t length);

/* Sends a packet from one end of `packet->circuit`. */
enum drop circuit_launch(struct router *router, struct packet *packet);
