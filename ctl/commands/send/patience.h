/* Waiting for packets. Unless the user gives --timeout, a reply may take a fixed time, for the
 * routers to get their turns, and on top of that whatever the lab's links call for. */
#pragma once

#include "ctl/commands/send/send_options.h"

#define REPLY_PATIENCE (3 * SECOND)

#define TRANSIT_MOST (30.0 * 86400 * SECOND)

/* By the links' delays, their rates, and their queues as they are now. */
struct transit {
    double time;         /* the longest that they can keep the packet, one way */
    double sending_time; /* what the slowest needs to send a ping */
    double room;         /* how many pings every router's socket holds */
};

/* For a packet of this mode, with a payload of `bytes`. It asks every router. */
struct transit transit_of_links(struct lab *lab, int mode, size_t bytes);

static inline usec_t patience_for_links(struct lab *lab, int mode, size_t bytes)
{
    return (usec_t)transit_of_links(lab, mode, bytes).time;
}

/* Gives the request its "timeout_us", unless it has one. */
void patience_set_timeout(struct lab *lab, const struct send_options *sending, usec_t fixed);

/* How long a router may take over `rounds` pings that follow one another. */
usec_t patience_for_pings(const json_t *request, uint64_t rounds);

/* Sends the request, for pings or a circuit, to the source. It has the same timeout as above, but
 * the lab is asked about its links only if the answer is slow to come. `on_ping` may be NULL, or
 * is called as each ping ends. */
bool ask_patiently(struct lab *lab, const struct send_options *sending, usec_t fixed,
                   void (*on_ping)(const struct lab *, const struct send_options *, json_t *ping),
                   json_t **reply, struct error *error);
