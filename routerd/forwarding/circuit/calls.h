/* Circuits at their ends: ctl's requests, the setup's timeout, and reconnecting. */
#pragma once

#include "routerd/forwarding/circuit/signal.h"

/* Called just before the entry's state becomes CIRCUIT_OPEN. */
void call_opened(struct circuit *circuit);

/* The neighbours have been told. Removes the entry, unless it is to be set up again. */
void call_ended(struct circuit *circuit, enum ending ending, const char *why);
