/* A router at which no programs run is still an IP host: it answers ping at all its addresses, and
 * says that no port is open, which ends a traceroute. */
#pragma once

/* Makes that the router's SERVICE_IP, as it is at the start. */
void ip_host_serve(void *router);
