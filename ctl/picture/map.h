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

/* A lab's scene for the page, which zooms and so cannot be given one place for each label. Routers
 * list their "sides" and links their "shares" and "asides", the best first, and the page takes the
 * first that is free. A region has "at" for its label, and perhaps a "band". */
json_t *map_of_lab(const struct lab *lab, const struct lab_model *model, const char *title);

/* Adds to each link of link_loads_to_json the "color" and "width" that it has on a map. */
json_t *heat_add_to_json(json_t *loads);
