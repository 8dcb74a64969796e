/* Any user of the machine can bind a loopback address that is free, such as a dead router's. So
 * without a key a neighbour is believed only while the lab's folder shows it running, or its socket
 * belongs to our user or to root, or the config calls it external. */
#pragma once

#include "routerd/io/daemon.h"

/* As `vouch_for` of struct host. */
bool is_no_impostor(struct daemon *daemon, const struct neighbor *neighbor);
