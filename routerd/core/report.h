/* What a router has to tell: sentences for its log, and events for features that listen. */
#pragma once

#include "common/network/names.h"

struct neighbor;
struct route;
struct router;

enum event_kind {
    EVENT_NEIGHBOR_UP,    /* neighbor */
    EVENT_NEIGHBOR_DOWN,  /* neighbor; text: why */
    EVENT_ROUTE_CHANGED,  /* destination, was; the table has the new route */
    EVENT_MESSAGE_SENT,   /* neighbor; text: the routing message's JSON, or else packet */
    EVENT_PACKET_SENT,    /* neighbor; text: "ping" or "reply". Not for bulk traffic. */
    EVENT_CIRCUIT_OPENED, /* circuit */
    EVENT_CIRCUIT_CLOSED, /* circuit */
    EVENT_CIRCUIT_BROKEN, /* circuit; text: why */
    EVENT_NOTICE,         /* text: a whole sentence */
};

struct report {
    enum event_kind kind;
    const struct neighbor *neighbor;
    node_t destination;
    const struct route *was; /* NULL if there was none */
    const char *circuit;
    const char *link_state; /* with a neighbor, in the notice that the link to it has been set so */
    const char *text;
    const uint8_t *packet; /* of OSPF or RIP, with its IP header */
    size_t length;
};

void report(struct router *router, const struct report *event);
void report_notice(struct router *router, const char *format, ...) PRINTF_LIKE(2);

/* A notice that others can provoke, and so is logged at a limited rate. */
void report_complaint(struct router *router, const char *format, ...) PRINTF_LIKE(2);
