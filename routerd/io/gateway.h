/* Where real programs' traffic enters and leaves the mesh. It needs sockets and devices of its own,
 * so it lives in the daemon, which keeps its state in `daemon->gateway`. */
#pragma once

#include "routerd/control/request.h"
#include "routerd/io/daemon.h"

/* Weak, so that a build without the gateway still links. */
#define GATEWAY_API __attribute__((weak))

/* After the router is made, and before it is destroyed. */
GATEWAY_API void gateway_start(struct daemon *daemon);
GATEWAY_API void gateway_stop(struct daemon *daemon);

/* False if the request is not one of the gateway's. Its body may be NULL. */
GATEWAY_API bool gateway_handle(struct daemon *daemon, struct request *request);
