/* One router, without any I/O.
 *
 * Its host feeds it datagrams, requests and the time, in any number, and then calls router_settle.
 * Only then are routes computed and routing messages sent, so a burst of news costs one computation
 * and few datagrams. */
#pragma once

#include "routerd/routing/protocol.h"

/* Takes over the config, also when it fails. */
struct router *router_create(const struct host *host, struct config *config, struct error *error);
void router_destroy(struct router *router);

/* Tells the neighbours that this router is about to stop. */
void router_say_goodbye(struct router *router);

/* Takes over the config, also when it refuses it. `save` stores it through the host first. */
bool router_reconfigure(struct router *router, struct config *config, bool save,
                        struct error *error);

/* Datagrams of `each` bytes, back to back; the last may be shorter. They are changed in place. */
void router_receive(struct router *router, const struct address *from, uint8_t *bytes,
                    size_t length, size_t each);
void router_run_timers(struct router *router);
void router_settle(struct router *router);

/* Does now what the protocol has put off in the hope of more news, and settles. */
void router_hurry(struct router *router);
