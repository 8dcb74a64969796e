/* Carrier: a pidfd of the neighbour's process, which becomes readable the moment it exits. */
#pragma once

#include "routerd/io/daemon.h"

/* As `watch_carrier` of struct host. */
bool carrier_watch(void *context, struct neighbor *neighbor, bool watch);
