/* Where real programs' traffic enters and leaves the mesh. It needs sockets and devices, so it is
 * a feature that the daemon adds to its router. It follows the "programs" of the config
 * (common/network/gateway.h), and has no state while that is absent. */
#pragma once

#include "routerd/io/daemon.h"

/* After the router is made. It stops with the router. */
void gateway_start(struct router *router);

/* gateway_udp.c. Describing sets "entrances" and "exits" in the reply. */
struct relay;
extern const struct feature relay_feature;
void relay_describe(const struct relay *relay, json_t *reply);

/* gateway_ip.c. Describing sets "device", if the router is attached. */
struct attachment;
extern const struct feature attachment_feature;
void attachment_describe(const struct attachment *attachment, json_t *reply);
void attachment_reopen(struct attachment *attachment);
