/* Mending the layout of a small network, one router at a time: a link must keep clear of the
 * routers that are not its ends, or the picture shows another network. */
#pragma once

#include "ctl/picture/geometry.h"
#include "ctl/topology/topology.h"

/* Every step looks at every router and link. */
static inline bool can_untangle(const struct topology *topology)
{
    return topology->names.count <= 120 && topology->link_count <= 200;
}

struct tangle {
    const struct topology *topology;
    struct point *places;
    double room;     /* between a router and a link; two routers need twice that */
    double crossing; /* what one costs */

    /* What it costs that the router stands where it does, apart from all that. */
    double (*misfit)(const void *context, node_t router, const struct point *places);
    const void *context;
};

size_t tangle_crossings(const struct tangle *tangle);

/* 0 if all have their room. */
double tangle_crowding(const struct tangle *tangle);

/* Moves every router about, by ever smaller steps. */
void untangle_all(const struct tangle *tangle);

/* Moves only routers that lack room, and not far. */
void untangle_crowded(const struct tangle *tangle);
