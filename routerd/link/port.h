/* Where datagrams leave for the host and arrive from it. */
#pragma once

#include "routerd/link/neighbor.h"

void port_send(struct neighbor *neighbor, const void *bytes, size_t length);

/* The first byte tells a routing datagram ('{') from a data packet. */
void port_receive(struct neighbor *neighbor, uint8_t *bytes, size_t length);
void port_free(struct neighbor *neighbor);
