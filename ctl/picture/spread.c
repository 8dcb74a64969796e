#include "common/base/memory.h"
#include "ctl/picture/layout.h"

/* Pushing pairs apart takes the square of a crowd's size. So from CROWD routers on, crowds are
 * first shared out over the land around them, and fewer rounds do. */
enum { ROUNDS = 50, CROWD = 1000 };

/* Ties go by the places' order, so that every sort gives the same map. */
static int compare_along(const void *a, const void *b, void *is_across)
{
    const struct point *first = *(struct point *const *)a, *second = *(struct point *const *)b;
    double ahead = *(bool *)is_across ? first->x - second->x : first->y - second->y;

    return ahead != 0 ? (ahead > 0) - (ahead < 0) : (first > second) - (first < second);
}

/* Two on one spot part in the direction of `angle`. Returns whether they were too near. */
static bool push_apart(struct point *a, struct point *b, double room, double angle)
{
    double distance = point_distance(*a, *b);

    if (distance >= 0.98 * room)
        return false;
    struct point from = *a, to = distance > 0 ? *b : point_around(from, room, angle);
    *a = point_along(from, to, (distance - room) / 2, 0);
    *b = point_along(from, to, (distance + room) / 2, 0);
    return true;
}

static bool push_all_apart(struct point **sorted, size_t count, double room)
{
    bool has_moved = false;

    qsort_r(sorted, count, sizeof *sorted, compare_along, &(bool){true});
    for (size_t i = 0; i < count; i++)
        for (size_t j = i + 1; j < count && sorted[j]->x - sorted[i]->x < room; j++)
            if (fabs(sorted[j]->y - sorted[i]->y) < room)
                has_moved |= push_apart(sorted[i], sorted[j], room, (double)(i + j));
    return has_moved;
}

/* Halves a box of whole cells until each place has one to itself. Those that a half has no cells
 * for go to the other. */
static void share_out(struct point **places, size_t count, struct box box, double cell)
{
    double columns = round((box.right - box.left) / cell),
           rows = round((box.bottom - box.top) / cell);

    if (count == 1 && (places[0]->x < box.left || places[0]->x > box.right ||
                       places[0]->y < box.top || places[0]->y > box.bottom)) {
        places[0]->x = fmax(box.left + cell / 2, fmin(box.right - cell / 2, places[0]->x));
        places[0]->y = fmax(box.top + cell / 2, fmin(box.bottom - cell / 2, places[0]->y));
    }
    if (count <= 1 || columns * rows < 2)
        return;
    bool is_across = columns > rows;
    double length = fmax(columns, rows), width = fmin(columns, rows), half = floor(length / 2);
    struct box first = box, second = box;
    if (is_across)
        first.right = second.left = box.left + half * cell;
    else
        first.bottom = second.top = box.top + half * cell;
    size_t before = 0;
    qsort_r(places, count, sizeof *places, compare_along, &is_across);
    while (before < count &&
           (is_across ? places[before]->x < first.right : places[before]->y < first.bottom))
        before++;
    before =
        (size_t)fmax(fmin((double)before, half * width), (double)count - (length - half) * width);
    share_out(places, before, first, cell);
    share_out(places + before, count - before, second, cell);
}

void spread(struct point *places, size_t count, double room)
{
    AUTO_FREE struct point **sorted = allocate(count, sizeof *sorted);
    struct box extent = box_of(places, count);
    size_t rounds = count > CROWD ? ROUNDS * CROWD / count : ROUNDS;

    for (size_t i = 0; i < count; i++)
        sorted[i] = &places[i];
    if (count > CROWD) {
        double span = fmax(extent.right - extent.left, extent.bottom - extent.top);
        double side = room * ceil(fmax(span / room, sqrt((double)count)) + 1);
        share_out(sorted, count, box_around(box_middle(extent), side, side), room);
    }
    while (rounds-- > 0 && push_all_apart(sorted, count, room))
        continue;
}
