/* What a map shows of a network: where routers stand, their roles, the areas and ASes that they
 * form, and the words on the links. `ctl draw` and the page of `ctl web` both paint from this. */
#pragma once

#include "ctl/lab/model/model.h"
#include "ctl/picture/geometry.h"

enum router_state { STATE_RUNNING, STATE_PAUSED, STATE_DEAD, STATE_OUTSIDE };
extern const char *const router_state_words[];

struct scene_router {
    struct point at; /* in the coordinates of a topology file */
    enum router_state state;
    bool is_border;
    bool is_controller;
    bool is_liar;
    uint64_t regions; /* a bit for each of its regions, by their index modulo 64 */
};

/* An area or an AS. */
struct region {
    bool is_as;
    uint32_t number;
    char label[40];
    size_t color; /* below REGION_COLORS; 0 is the backbone's */
    node_t *members;
    size_t count;
};

struct scene {
    const struct topology *topology;
    struct scene_router *routers;
    struct region *regions;
    size_t region_count;
    int protocol;
    bool has_costs;          /* they count, and are not all 1 */
    bool routes_names;       /* else a router is reached by its address */
    struct buffer all_links; /* the impairments, if every link has the same */

    bool follows_positions;
    double narrowing; /* the factor for x that makes distances look right */
    double unit;      /* the length of an ordinary link, after that */
};

/* The topology must outlast the scene. */
void scene_of_topology(struct scene *scene, const struct topology *topology);
/* The same for a running lab and its model. */
void scene_of_lab(struct scene *scene, const struct lab *lab, const struct lab_model *model);
void scene_free(struct scene *scene);

bool region_has_link(const struct scene *scene, const struct region *region,
                     const struct topology_link *link);

/* Appends "5ms ±1ms · 2% loss", or nothing if there is none or `all_links` says it. */
void scene_describe_link(const struct scene *scene, const struct topology_link *link,
                         struct buffer *text);

/* The topology in the native format, with all of the above added. */
json_t *scene_to_json(const struct scene *scene);
