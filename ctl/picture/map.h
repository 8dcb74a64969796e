/* A network as a picture. */
#pragma once

#include "ctl/judge/walk.h"
#include "ctl/picture/scene.h"

struct map_options {
    bool is_dark;
    const char *title;
    const struct walk
        *walk; /* whose next hops are shown, or NULL; its routers have the same names */
};

/* Appends an SVG file. Returns how many costs and captions of links found no room. */
size_t map_draw(const struct scene *scene, const struct map_options *options, struct buffer *file);
