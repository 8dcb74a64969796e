/* What a router is made of. A new feature or protocol is one more row in features.c. */
#pragma once

#include "routerd/core/router.h"

/* Those before FEATURE_GATEWAY. */
void features_start(struct router *router);

/* Starts the protocol that the config names. */
void features_start_routing(struct router *router);
