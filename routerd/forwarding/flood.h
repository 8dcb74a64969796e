/* Flooding: a copy on every link but the one that the packet came by.
 *
 * KIND_FLOOD ends because each router passes a source's sequence number on once. The other two
 * kinds, which only the hop limit or the trail restrains, grow exponentially. They carry a budget
 * of transmissions that each router divides among its copies, and a router makes only so many such
 * copies a second. */
#pragma once

#include "routerd/forwarding/drop.h"

/* `from` is NULL at the source. */
enum drop flood_pass_on(struct router *router, const struct neighbor *from, struct packet *packet);
