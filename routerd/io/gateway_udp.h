/* The relay behind `ctl expose`. Each exposure has two ends. Its entrance listens for clients; its
 * exit gives each client a socket of its own towards the target, so that replies find their way.
 *
 * A client is known across the mesh by a hash of its address, so either end can restart and pick
 * the conversation up at the client's next datagram. */
#pragma once

#include "routerd/io/daemon.h"

struct relay *relay_open(struct daemon *daemon);
void relay_close(struct relay *relay);
void relay_follow_config(struct relay *relay);

/* Sets "entrances" and "exits" in the reply. */
void relay_describe(const struct relay *relay, json_t *reply);
