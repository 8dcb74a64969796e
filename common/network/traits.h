/* What each protocol can do. Code that depends on the protocol asks here, never for its name. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

enum protocol_kind {
    PROTOCOL_LS,
    PROTOCOL_DV,
    PROTOCOL_RIP,
    PROTOCOL_PV,
    PROTOCOL_CENTRAL,
    PROTOCOL_STATIC,
    PROTOCOL_OSPF,
    PROTOCOL_RIPV2,
    PROTOCOL_PROGRAM,
};
extern const char *const protocol_words[];

enum { CENTRAL_ROUTERS_MAX = 1000 };

struct protocol_traits {
    const char *title; /* for people: "link state" */

    bool holds_map;          /* a router has a link-state database */
    bool floods_lsas;        /* of our own format, so a lie is about a link */
    bool has_areas;          /* routes between areas cross the backbone */
    bool has_infinity;       /* the setting bounds the cost of a route */
    bool has_queries;        /* a router asks its neighbours before it takes a dearer route */
    bool has_policy;         /* ASes, relations, leaks and origin validation */
    bool has_controller;     /* one router computes all tables */
    bool is_static;          /* ctl computes all tables, and routers tell each other nothing */
    bool is_program;         /* every router runs the user's program */
    bool counts_hops;        /* whatever the links cost */
    bool aggregates;         /* where names are not routed, an area is announced as one block */
    bool needs_equal_timers; /* at both ends of a link */
    bool speaks_ip;          /* the links carry the packets of the RFCs; see ip_routing.h */

    /* The type of the messages that a routing program next door may exchange with it, or NULL. */
    const char *message_type;

    size_t routers_max; /* 0: as many as a lab may have */
    unsigned hops_max;  /* 0: no limit that the user cannot lift */

    /* What a router's tables take, measured. A link stands for the two offers that cross it. */
    unsigned bytes_per_destination;
    unsigned bytes_per_link;
    unsigned bytes_per_link_and_hop;
};

/* By enum protocol_kind. */
extern const struct protocol_traits protocol_traits[];

/* The protocol of settings as they were given, which may be NULL or lack one. */
int protocol_given(const json_t *settings);

/* Makes that the one under which every router runs the user's program. */
void protocol_leave_to_programs(json_t *settings);

/* The name, the title and the switches, for the map's page. */
json_t *traits_to_json(int protocol);
