/* The line A - B - C, for tests that speak OSPF or RIP to B in a neighbour's name. */
#pragma once

#include "routerd/link/ip_link.h"
#include "tests/sim/world.h"
#include "tests/unit/runner.h"

#define IP(a, b, c, d) ((uint32_t)(a) << 24 | (b) << 16 | (c) << 8 | (d))
#define OUTSIDE IP(192, 0, 2, 0)

extern struct world *world;
extern struct node *a, *b, *c;

void start_line(const char *protocol);
void end_line(void);

/* Hands B the packet, whose payload has room for the IP header before it. */
void deliver(const struct node *from, struct ip_packet packet);

/* "COST via NEIGHBOUR...", or "none". */
void expect_route(const struct node *node, const char *destination, const char *expected);

/* Changes C's end of its link. */
void set_from_c(const char *key, const char *value);
void meet_again(void);
