/* What a user can change in a lab. Each is one change (change.h): saved, and all or nothing.
 * Routers are given by name, and their numbers may be others afterwards. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/topology/topology.h"

/* links.c. One end of a link may be outside the lab. */

/* `keys` is a merge patch with the keys of a config's neighbour: {"state": "down"}, {"cost": 2}. */
bool lab_set_link(struct lab *lab, const char *a, const char *b, json_t *keys, bool one_way,
                  struct error *error);

/* Of one direction. */
struct link_cost {
    const char *source;
    const char *target;
    cost_t cost;
};

bool lab_set_costs(struct lab *lab, const struct link_cost *costs, size_t count,
                   struct error *error);

/* routing.c */

/* `prefixes` has them as its keys. `is_static` tells that ctl has changed every table to match. */
bool lab_announce(struct lab *lab, const char *router, json_t *prefixes, bool withdraws,
                  bool *is_static, struct error *error);

bool lab_set_leak(struct lab *lab, const char *router, bool leaks, struct error *error);

/* Origin validation (RFC 6811). */
struct validation {
    struct prefix prefix;
    const char *origin; /* a router of the rightful AS; may be NULL to stop */
    unsigned max_length;
    bool stops;
    const char *const *at; /* NULL for all routers */
    size_t router_count;   /* of those; afterwards, how many were told */
    uint32_t as;           /* afterwards, that of the origin */
};

bool lab_validate(struct lab *lab, struct validation *validation, struct error *error);

/* A router, an address, a prefix or DEFAULT_ROUTE as the user gave it, and as tables have it. */
struct destination {
    const char *given;
    char name[NAME_MAX_BYTES + 1];
};

/* Without `via` the packets are dropped. */
bool lab_add_route(struct lab *lab, const char *router, struct destination *to, const char *via,
                   struct error *error);
/* `is_restored` tells that an entry of a static table is back. */
bool lab_delete_route(struct lab *lab, const char *router, struct destination *to,
                      bool *is_restored, struct error *error);

/* About everything if nothing is given. `is_of_links` tells whether the cost is a link's or a
 * path's. */
bool lab_start_lie(struct lab *lab, const char *router, struct destination *about, cost_t cost,
                   bool *is_of_links, struct error *error);
bool lab_stop_lie(struct lab *lab, const char *router, struct destination *about,
                  struct error *error);

/* shape.c. `changes` becomes a list of what differs, as in difference.h, or NULL on failure. */

/* {ROUTER: [X, Y]}, for drawing. */
bool lab_set_positions(struct lab *lab, json_t *positions, struct error *error);

/* `listen` may be NULL. */
bool lab_add_router(struct lab *lab, const char *name, uint32_t as, const char *listen,
                    json_t **changes, struct error *error);
bool lab_remove_router(struct lab *lab, const char *name, json_t **changes, struct error *error);

/* The link is as `like`, whose own ends do not matter. */
bool lab_add_link(struct lab *lab, const char *a, const char *b, const struct topology_link *like,
                  json_t **changes, struct error *error);
bool lab_remove_link(struct lab *lab, const char *a, const char *b, json_t **changes,
                     struct error *error);

/* Takes over the topology. Settings, addresses, positions and daemons that it does not give stay.
 */
bool lab_apply(struct lab *lab, struct topology *topology, bool is_dry_run, json_t **changes,
               struct error *error);
