/* A network as a picture. */
#pragma once

#include "ctl/load/link_loads.h"
#include "ctl/picture/scene.h"

struct map_options {
    bool is_dark;
    const char *title;
    const struct link_loads
        *loads; /* whose loads colour the links, or NULL; it has the scene's topology */
    const struct walk
        *walk; /* whose next hops are shown, or NULL; its routers have the same names */
};

/* Appends an SVG file. Returns how many costs and captions of links found no room. */
size_t map_draw(const struct scene *scene, const struct map_options *options, struct buffer *file);
