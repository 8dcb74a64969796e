/* The prefixes that begin at this router: those of its config, its own address where names are not
 * routed, and at a border the block of each area. They are marked in the forwarding table
 * (fib_is_own), and the protocol advertises them at no cost. */
#pragma once

#include "routerd/routing/protocol.h"

/* Whether the router may advertise the destination over a link in this area. A border keeps what
 * lies inside an area's block to that area: that is all there is to aggregation. */
bool origins_may_tell_prefix(const struct router *router, node_t destination, uint32_t area);

static inline bool origins_may_tell(const struct router *router, node_t destination, uint32_t area)
{
    return names_is_prefix(&router->names, destination)
               ? origins_may_tell_prefix(router, destination, area)
               : settings_route_names(&router->config.settings);
}

/* For a protocol that is starting: calls its `origin_changed` for each prefix of our own. */
void origins_replay(const struct router *router, void *state);

/* Makes `known` a reference to the config's value under `key`. True if it was another before. */
bool config_part_follow(const struct router *router, const char *key, json_t **known);
