/* Drawing a small network without crossings, if that can be done at all. */
#pragma once

#include "ctl/picture/geometry.h"
#include "ctl/topology/topology.h"

/* Sets of routers are single words. */
enum { PLANAR_ROUTERS_MAX = 64 };

/* The corners of a region that links enclose, in order. */
struct face {
    uint8_t corners[PLANAR_ROUTERS_MAX];
    size_t count;
    uint64_t members;
};

/* The faces of the network, largest first. Links are added to it until no single router holds it
 * together, so that each face is a simple polygon. */
struct embedding {
    size_t router_count;
    struct face faces[2 * PLANAR_ROUTERS_MAX];
    size_t face_count;
};

/* False if the network is not planar, or has under three routers or too many. */
bool planar_embed(const struct topology *topology, struct embedding *embedding);

/* Straight links that do not cross, with this face outermost. Some may be very short. */
void planar_place(const struct embedding *embedding, size_t outer, struct point *places);
