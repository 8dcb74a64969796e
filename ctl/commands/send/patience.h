/* Waiting for packets. Unless the user gives --timeout, a reply may take a fixed time, for the
 * routers to get their turns, and on top of that whatever the lab's links call for. */
#pragma once

#include "ctl/commands/send/send_options.h"

#define REPLY_PATIENCE (3 * SECOND)

/* The longest that the links can keep a packet of this mode, with a payload of `bytes`, one way. */
usec_t patience_for_links(struct lab *lab, int mode, size_t bytes);

/* Gives the request its "timeout_us", unless it has one. */
void patience_set_timeout(struct lab *lab, const struct send_options *sending, usec_t fixed);

/* How long a router may take over `rounds` pings that follow one another. */
usec_t patience_for_pings(const json_t *request, uint64_t rounds);

/* Sends the request, for pings or a circuit, to the source. It has the same timeout as above, but
 * the lab is asked about its links only if the answer is slow to come. `on_ping` may be NULL, or
 * is called as each ping ends. */
int ask_patiently(struct lab *lab, const struct send_options *sending, usec_t fixed,
                  void (*on_ping)(const struct lab *, const struct send_options *, json_t *ping),
                  json_t **reply, struct error *error);
