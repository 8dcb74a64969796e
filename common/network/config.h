/* One router's config: its JSON, which is what gets saved and patched, and a checked view of it. */
#pragma once

#include "common/network/address.h"
#include "common/network/addressing.h"
#include "common/network/daemons.h"
#include "common/network/link.h"
#include "common/network/settings.h"

enum { CONFIG_VERSION = 1, NEIGHBORS_MAX = 16384 };

/* The destination of the route for all that has no route of its own. No router has this name. */
#define DEFAULT_ROUTE "(default)"

struct neighbor_config {
    const char *name;
    struct address address;
    struct link_quality quality; /* towards the neighbour */
    enum link_status status;
    uint32_t area;
    uint32_t ip; /* of our end, or 0; see ip_routing.h */
    enum relation relation;
    bool external;
};

/* The texts point into `json`. */
struct config {
    json_t *json;
    const char *name;
    struct address listen;
    struct settings settings;
    uint32_t as;
    bool external; /* a place in the lab for a program of the user's */
    struct neighbor_config *neighbors;
    const struct neighbor_config **by_name;
    size_t neighbor_count;
    struct addressing addressing;

    /* Fixed routes, or NULL. A destination has "NEIGHBOUR", [COST, "NEIGHBOUR"...], or false to
     * drop its packets. */
    json_t *routes;

    /* False costs to advertise, {"ROUTER": COST}, with DEFAULT_ROUTE for all others; or NULL. */
    json_t *lies;

    /* What routes in place of the protocol, {"command": [WORD...], "folder": PATH}; or NULL. */
    json_t *routing_program;

    int daemon;                /* enum daemon_kind */
    const char *daemon_config; /* or NULL */
};

/* Takes a reference of its own to `json`. After a failure there is nothing to free. */
bool config_from_json(json_t *json, struct config *config, struct error *error);

/* `base` with a JSON merge patch applied. */
bool config_patched(const struct config *base, const json_t *patch, struct config *config,
                    struct error *error);
void config_free(struct config *config);

const struct neighbor_config *config_neighbor(const struct config *config, const char *name);

/* The impairments of the way from an external neighbour to this router. False if there are none. */
bool config_inbound(const struct config *config, const char *neighbor,
                    struct link_quality *quality);

/* What routes at this router: its own program, or the lab's protocol. */
static inline int config_protocol(const struct config *config)
{
    return config->routing_program ? PROTOCOL_PROGRAM : config->settings.protocol;
}

/* Where names are not routed, a router's address stands in for its name. An AS keeps it to itself
 * unless it has programs, which need answers. */
static inline bool config_announces_ip(const struct config *config)
{
    return config->addressing.ip.version && !settings_route_names(&config->settings) &&
           (!traits_of(&config->settings)->has_policy || config->addressing.attached_as);
}

/* The cost of a fixed route or a lie. False if the value is no cost from 0 up. */
bool config_cost(const json_t *value, cost_t *cost);

/* False if the router tells the truth about this one. */
bool config_lie(const struct config *config, const char *about, cost_t *cost);

/* Errors name the file. */
bool config_load(const char *path, struct config *config, struct error *error);

/* Replaces the file, or what it links to, whole or not at all. `durable` waits for the disk. */
bool config_save(const char *path, const json_t *json, bool durable, struct error *error);
