/* The tables of `ctl show`: for each router a heading and a table, or all in one JSON object. */
#pragma once

#include "ctl/cli/command.h"

/* One topic on its way to standard output. */
struct showing {
    const struct call *call;
    struct lab *lab;
    const char *topic;
    bool is_single; /* one router was asked for */
    size_t shown;
    bool has_infinity; /* in the last distance table */
    bool has_prefixes; /* and the routes that were shown leave them out */
};

/* Prints what comes before a router's part, and returns when it is the caller's turn. */
void showing_begin_router(struct showing *showing, node_t router);

/* Each shows the topic for some routers, leaving out those that are dead or paused. */
bool show_routes(struct showing *showing, const node_t *routers, size_t count); /* or prefixes */
bool show_reply(struct showing *showing, const node_t *routers, size_t count);

/* The next hops of all routers towards a router or an address. */
bool show_tree(const struct call *call, struct lab *lab, const char *name);
