/* Writing a picture. It uses only shapes, text and plain attributes, which slide programs also
 * read, and is cropped to what has been drawn. */
#pragma once

#include "common/base/buffer.h"
#include "ctl/picture/geometry.h"

enum { REGION_COLORS = 6 };

/* The colours of the page of `ctl web`. */
struct palette {
    const char *ground, *ink, *muted, *grid, *link, *node, *rim, *accent, *bad, *warning;
    const char *regions[REGION_COLORS];
};

struct svg {
    const struct palette *colors;
    struct buffer body;
    struct box bounds;
};

/* Zeroes stand for none, and for opaque. */
struct pen {
    const char *stroke;
    const char *fill;
    double width;
    double dash;
    double stroke_opacity;
    double fill_opacity;
};

enum anchor { ANCHOR_MIDDLE, ANCHOR_START, ANCHOR_END };

struct type {
    double size;
    const char *color;
    bool is_bold;
    bool has_halo;
    enum anchor anchor;
    double angle;
    const char *note; /* follows in bold, or NULL */
    const char *note_color;
};

struct svg svg_begin(bool is_dark);
void svg_line(struct svg *svg, struct point from, struct point to, struct pen pen);

/* Joins the points in runs of `run`: 2 gives separate lines. A filled path is closed. */
void svg_path(struct svg *svg, const struct point *points, size_t count, size_t run,
              struct pen pen);
void svg_circle(struct svg *svg, struct point middle, double radius, struct pen pen);
void svg_box(struct svg *svg, struct box box, double corner, struct pen pen);

/* `at` is halfway up the letters. */
void svg_text(struct svg *svg, struct point at, const char *text, struct type type);

/* A guess on the wide side, since the reader's fonts are unknown. */
double type_width(const char *text, double size);

/* Appends the whole file, and frees the picture. */
void svg_finish(struct svg *svg, const char *title, struct buffer *file);
