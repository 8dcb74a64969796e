#include "ctl/picture/room.h"

#include "common/base/memory.h"

#define CELLS_MOST 16e6
/* With more than this, links are all over the map, and no label could keep off them. */
#define LINE_LENGTH_MOST 2e6

struct cells {
    size_t left, top, right, bottom; /* the last two are beyond */
};

struct room room_make(struct box extent, double finest_cell)
{
    double width = extent.right - extent.left, height = extent.bottom - extent.top;
    struct room room = {.extent = extent,
                        .cell = fmax(finest_cell, sqrt(width * height / CELLS_MOST))};

    room.columns = (size_t)(width / room.cell) + 1;
    room.rows = (size_t)(height / room.cell) + 1;
    room.cells = allocate(room.columns * room.rows, sizeof *room.cells);
    return room;
}

static size_t index_of(double offset, double cell, size_t most)
{
    double index = offset / cell + 0.5;

    return index >= (double)most ? most : index >= 1 ? (size_t)index : 0;
}

static struct cells cells_of(const struct room *room, struct box box)
{
    return (struct cells){index_of(box.left - room->extent.left, room->cell, room->columns),
                          index_of(box.top - room->extent.top, room->cell, room->rows),
                          index_of(box.right - room->extent.left, room->cell, room->columns),
                          index_of(box.bottom - room->extent.top, room->cell, room->rows)};
}

void room_take(struct room *room, struct box box, uint32_t content)
{
    struct cells cells = cells_of(room, box);

    for (size_t row = cells.top; row < cells.bottom; row++) {
        uint32_t *line = room->cells + row * room->columns;
        for (size_t column = cells.left; column < cells.right; column++)
            line[column] = content > line[column] ? content : line[column];
    }
}

double room_clutter(const struct room *room, struct box box)
{
    struct cells cells = cells_of(room, box);
    double clutter = 0;

    for (size_t row = cells.top; row < cells.bottom; row++) {
        const uint32_t *line = room->cells + row * room->columns;
        for (size_t column = cells.left; column < cells.right; column++) {
            if (line[column] > ROOM_LINE)
                return INFINITY;
            clutter += line[column];
        }
    }
    return clutter;
}

bool room_has_stranger(const struct room *room, struct box box, node_t own)
{
    struct cells cells = cells_of(room, box);

    for (size_t row = cells.top; row < cells.bottom; row++) {
        const uint32_t *line = room->cells + row * room->columns;
        for (size_t column = cells.left; column < cells.right; column++)
            if (line[column] >= ROOM_ROUTER && line[column] != ROOM_ROUTER + own)
                return true;
    }
    return false;
}

/* A slanted line is a row of squares. */
static bool square_of_line(struct point from, struct point to, double width, size_t index,
                           struct box *square)
{
    double ahead = ((double)index + 0.5) * width;

    *square = box_around(point_along(from, to, ahead, 0), width, width);
    return ahead < point_distance(from, to);
}

void room_take_line(struct room *room, struct point from, struct point to, double width,
                    uint32_t content)
{
    struct box square;

    if (content == ROOM_LINE && (room->line_length += point_distance(from, to)) > LINE_LENGTH_MOST)
        return;
    for (size_t i = 0; square_of_line(from, to, fmax(width, room->cell), i, &square); i++)
        room_take(room, square, content);
}

double room_line_clutter(const struct room *room, struct point from, struct point to, double width)
{
    struct box square;
    double clutter = 0;

    for (size_t i = 0; square_of_line(from, to, width, i, &square); i++)
        clutter += room_clutter(room, square);
    return clutter;
}
