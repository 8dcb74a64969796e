/* Spelling names out and looking them up is a quarter of a large lab's work. So between neighbours
 * that share the roster (see struct host), a message names a router by its place in that. */
#pragma once

#include "routerd/link/neighbor.h"

/* From a place to the node, or back. They differ only for SELF and the name that it has changed
 * places with. */
static inline node_t roster_exchange(const struct router *router, node_t number)
{
    return number == SELF ? router->roster_place : number == router->roster_place ? SELF : number;
}

static inline bool roster_covers(const struct neighbor *peer, node_t node)
{
    return peer->shares_roster && node < peer->router->roster_count;
}

/* As token_node, for what this neighbour has sent. */
static inline node_t roster_read(const struct neighbor *from, const struct token *name)
{
    uint64_t place;

    if (!from->shares_roster || !token_count(name, &place))
        return token_node(name, &from->router->names);
    return place < from->router->roster_count ? roster_exchange(from->router, (node_t)place)
                                              : NO_NODE;
}

/* As buffer_add_name. `to` is NULL if the text is for ctl. */
static inline void roster_write(const struct router *router, const struct neighbor *to, node_t node,
                                struct buffer *out)
{
    if (to && roster_covers(to, node))
        buffer_add_number(out, roster_exchange(router, node));
    else
        buffer_add_name(out, &router->names, node);
}
