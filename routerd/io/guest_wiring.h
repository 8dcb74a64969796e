/* A guest's devices: one for each link, and up while the neighbour is.
 *
 * Bare IP packets pass between link and device as they are. A datagram of our own format crosses
 * the kernel inside an IP packet, and leaves by whichever device the kernel chooses. */
#pragma once

#include "routerd/routing/guest/silence.h"

#include <event2/event.h>

struct wiring *wiring_open(struct event_base *base, struct silence *silence);

/* `is_final`: the namespace is about to end. */
void wiring_close(struct wiring *wiring, bool is_final);

/* Makes and removes devices, and addresses for the prefixes. */
bool wiring_follow_config(struct wiring *wiring, struct error *error);
void wiring_follow_neighbor(struct wiring *wiring, const struct neighbor *neighbor);

/* Hands the kernel a bare IP packet. */
void wiring_deliver(struct wiring *wiring, const struct neighbor *from, uint8_t *bytes,
                    size_t length);

/* NO_PORT if the device with this index is no link's. */
port_t wiring_port_of(const struct wiring *wiring, int index);
