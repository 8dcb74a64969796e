/* What is this lab? The one answer, pieced together from its routers' configs: those in force, or
 * of a dead or paused router the saved one. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/lab/model/mismatch.h"
#include "ctl/topology/topology.h"

struct lab_model {
    /* The lab's routers keep their numbers; neighbours outside the lab follow, marked external. A
     * link is down if either end has it down, lacks it, or cannot work with the other. */
    struct topology topology;
    struct settings settings; /* those of most running routers, as in the topology */

    size_t member_count;
    struct config *configs; /* by router of the lab */
    struct prefix *ips;     /* by router: its own address, which it keeps for life */
    bool *running;          /* by node: neither dead nor paused nor external */

    struct mismatch *mismatches;
    size_t mismatch_count;
};

/* The lab as it is before or after any change. It is listed again, so the routers' numbers may
 * change. A failure leaves nothing to free. */
bool lab_model_read(struct lab *lab, struct lab_model *model, struct error *error);

/* Asks only these. The configs of the others may be zeroed, and their links missing. */
bool lab_model_read_some(struct lab *lab, const node_t *routers, size_t count,
                         struct lab_model *model, struct error *error);

/* For a command that must answer whatever state the lab is in. A router that is slow to answer
 * counts as not running, and a config that cannot be read stays zeroed, with a note. */
bool lab_model_glance(struct lab *lab, struct lab_model *model, struct error *error);
void lab_model_free(struct lab_model *model);

/* Of settings as they were given, which may be NULL. */
bool settings_are_same(const json_t *first, const json_t *second);

/* Where to send for a router whose name is not routed: its own address, or if that is announced
 * nowhere, the first address of its first prefix. */
struct prefix model_address(const struct lab_model *model, node_t router);
bool lab_router_address(struct lab *lab, node_t router, struct prefix *address,
                        struct error *error);
/* The same, but false if the router's name is routed. It seldom needs a request. */
bool lab_needs_address(struct lab *lab, node_t router, struct prefix *address);

/* {ROUTER: IP} for all, in the lab's order. */
bool lab_directory(struct lab *lab, json_t **directory, struct error *error);

/* Gives the topology's nodes their extras, so that it tells all that a user can set. */
void model_add_extras(struct lab_model *model);
