/* A router at which no programs run is still an IP host: it answers ping at all its addresses, and
 * says that no port is open, which ends a traceroute. */
#pragma once

#include "routerd/core/router.h"

/* Makes that the router's SERVICE_IP, as it is at the start. */
void ip_host_serve(struct router *router);
