/* A map while it is being drawn: map.c draws the shapes, regions.c the areas and ASes, and labels.c
 * puts text where there is room. Lengths are in pixels, and y grows downwards. */
#pragma once

#include "ctl/picture/map.h"
#include "ctl/picture/room.h"
#include "ctl/picture/svg.h"

struct outline {
    struct point *points; /* a hull's corners, or the ends of a band's strokes */
    size_t count;
    json_t *band; /* the routers at those ends, in pairs; NULL for a hull */
};

struct sheet {
    const struct scene *scene;
    const struct map_options *options;

    struct svg svg;
    struct room room;
    struct point origin; /* in the scene, once that is narrowed and turned over */
    double scale;
    struct point *places;     /* by router */
    struct box *name_boxes;   /* by router; unset where names fit inside */
    struct outline *outlines; /* by region */
    double radius;            /* of a router */
    double size;              /* of type */
    double line;
    bool names_fit_inside;
    bool has_lost;   /* next hops that do not arrive */
    size_t left_out; /* labels */
    size_t crowded;  /* names that cover something or stand near another router */
};

/* Each comes after the routers and links, and calls regions_draw. The second is for map_of_lab. */
void labels_draw(struct sheet *sheet);
void labels_advise(struct sheet *sheet, json_t *scene);

/* A region takes in its routers' names, and is put beneath all that has been drawn. */
void regions_draw(struct sheet *sheet);

/* Writes one entry of the legend beside its sample, and moves on. */
void sheet_explain(struct sheet *sheet, struct point *at, double sample, const char *text);

struct pen heat_pen(const struct sheet *sheet, size_t lane);
void heat_draw_link(struct sheet *sheet, size_t link);
void heat_draw_legend(struct sheet *sheet, struct point *at);

bool outline_encloses(const struct outline *outline, struct point point);

/* The router's number in the walk; NO_NODE if no next hops are shown, or it does not run. */
static inline node_t sheet_walker(const struct sheet *sheet, node_t router)
{
    const struct walk *walk = sheet->options->walk;
    node_t node = walk ? names_find(&walk->snapshot->model.topology.names,
                                    topology_name(sheet->scene->topology, router))
                       : NO_NODE;

    return node == NO_NODE || walk->ways[node].fate == FATE_STOPPED ? NO_NODE : node;
}

/* How far a router reaches from its middle. */
static inline double sheet_reach(const struct sheet *sheet, node_t router)
{
    const struct scene_router *it = &sheet->scene->routers[router];

    return sheet->radius + (it->is_border || it->is_controller || it->is_liar ? 4.5 : 0);
}
