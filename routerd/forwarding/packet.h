/* Data packets. */
#pragma once

#include "routerd/link/neighbor.h"

/* Also called for a link that is down or cut, so that the drop can be counted. */
void packet_receive(struct neighbor *from, uint8_t *bytes, size_t length);
