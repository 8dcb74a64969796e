/* What stands where in a picture, on a coarse grid, so that labels can find a free place. */
#pragma once

#include "common/network/names.h"
#include "ctl/picture/geometry.h"

struct room {
    struct box extent;
    double cell;
    size_t columns, rows;
    uint32_t *cells;
    double line_length; /* of all links so far */
};

/* What a cell holds; a later kind replaces an earlier. A router is ROOM_ROUTER plus its number. */
enum { ROOM_FREE, ROOM_LINE, ROOM_TAKEN, ROOM_ROUTER };

struct room room_make(struct box extent, double finest_cell);
void room_take(struct room *room, struct box box, uint32_t content);
void room_take_line(struct room *room, struct point from, struct point to, double width,
                    uint32_t content);

/* How many cells of the box hold a line; infinity if any holds more. */
double room_clutter(const struct room *room, struct box box);
double room_line_clutter(const struct room *room, struct point from, struct point to, double width);

bool room_has_stranger(const struct room *room, struct box box, node_t own);
