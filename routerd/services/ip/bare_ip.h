/* Under OSPF and RIP, IPv4 packets cross the links as they are, so a daemon's kernel forwards them
 * like any other. They go by the same table as our own datagrams. */
#pragma once

#include "routerd/forwarding/packet.h"
#include "routerd/services/ip/inner_packet.h"

/* Whether a packet of this IP version and length travels so. Any other goes inside a datagram. */
bool bare_ip_carries(const struct router *router, int version, size_t length);

/* For a packet that begins at this router. Returns DROP_NONE, or why it went nowhere. */
enum drop bare_ip_send(struct router *router, uint8_t *bytes, size_t length);

/* As a feature's `ip_packet`, with the router as its state. A packet that has arrived goes to
 * SERVICE_IP as the payload of a datagram that has no `bytes`. */
bool bare_ip_receive(void *state, struct neighbor *from, uint8_t *bytes, size_t length);
