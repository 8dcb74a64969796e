/* Points and boxes in the plane. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

struct point {
    double x, y;
};

struct box {
    double left, top, right, bottom;
};

#define BOX_EMPTY ((struct box){INFINITY, INFINITY, -INFINITY, -INFINITY})

static inline double point_distance(struct point a, struct point b)
{
    return sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y));
}

/* `ahead` of `from` on the way to `to`, and `aside` to the right of that. */
static inline struct point point_along(struct point from, struct point to, double ahead,
                                       double aside)
{
    double length = fmax(point_distance(from, to), 1e-9);
    double x = (to.x - from.x) / length, y = (to.y - from.y) / length;

    return (struct point){from.x + x * ahead - y * aside, from.y + y * ahead + x * aside};
}

static inline struct point point_around(struct point middle, double radius, double angle)
{
    return (struct point){middle.x + radius * cos(angle), middle.y + radius * sin(angle)};
}

/* Its sign tells on which side of the line from `a` to `b` the point `c` lies. */
static inline double point_side(struct point a, struct point b, struct point c)
{
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

static inline struct point point_plus(struct point a, struct point b, double times)
{
    return (struct point){a.x + b.x * times, a.y + b.y * times};
}

/* Lines run between two points, and no farther. */
static inline bool lines_cross(struct point a, struct point b, struct point c, struct point d)
{
    return point_side(a, b, c) * point_side(a, b, d) < 0 &&
           point_side(c, d, a) * point_side(c, d, b) < 0;
}

static inline double line_distance(struct point a, struct point b, struct point to)
{
    struct point way = point_plus(b, a, -1);
    double share =
        ((to.x - a.x) * way.x + (to.y - a.y) * way.y) / (way.x * way.x + way.y * way.y + 1e-300);

    return point_distance(to, point_plus(a, way, share < 0 ? 0 : share > 1 ? 1 : share));
}

/* A quick test that rules out most lines. */
static inline bool line_may_come_near(struct point a, struct point b, struct point to, double near)
{
    return 2 * near + fabs(a.x - b.x) > fabs(2 * to.x - a.x - b.x) &&
           2 * near + fabs(a.y - b.y) > fabs(2 * to.y - a.y - b.y);
}

static inline struct box box_around(struct point middle, double width, double height)
{
    return (struct box){middle.x - width / 2, middle.y - height / 2, middle.x + width / 2,
                        middle.y + height / 2};
}

static inline struct box box_grown(struct box box, double margin)
{
    return (struct box){box.left - margin, box.top - margin, box.right + margin,
                        box.bottom + margin};
}

static inline struct box box_union(struct box a, struct box b)
{
    return (struct box){fmin(a.left, b.left), fmin(a.top, b.top), fmax(a.right, b.right),
                        fmax(a.bottom, b.bottom)};
}

static inline struct box box_of(const struct point *points, size_t count)
{
    struct box box = BOX_EMPTY;

    for (size_t i = 0; i < count; i++)
        box = box_union(box, box_around(points[i], 0, 0));
    return box;
}

static inline struct point box_middle(struct box box)
{
    return (struct point){(box.left + box.right) / 2, (box.top + box.bottom) / 2};
}

/* Corners are numbered 0 to 3. */
static inline struct point box_corner(struct box box, int corner)
{
    return (struct point){corner % 2 ? box.right : box.left, corner / 2 ? box.bottom : box.top};
}
