#include "ctl/picture/svg.h"

#include "common/base/text.h"

#define MARGIN 20.0

static const struct palette light = {
    .ground = "#ffffff",
    .ink = "#1a2233",
    .muted = "#566074",
    .grid = "#e2e5ec",
    .link = "#98a2b5",
    .node = "#ffffff",
    .rim = "#566179",
    .accent = "#2160e0",
    .bad = "#d92d3a",
    .warning = "#a85a00",
    .regions = {"#64748b", "#0b8457", "#b45f06", "#8a3fd9", "#0e7f9b", "#c2397f"}};

static const struct palette dark = {
    .ground = "#0d121c",
    .ink = "#e7ecf5",
    .muted = "#a3afc4",
    .grid = "#263044",
    .link = "#5a6a88",
    .node = "#1b2536",
    .rim = "#9aa8c2",
    .accent = "#7db4ff",
    .bad = "#ff6470",
    .warning = "#ffb83d",
    .regions = {"#9aa8c2", "#4fd6a0", "#f5b25a", "#c39bff", "#52c8e6", "#f78ac0"}};

struct svg svg_begin(bool is_dark)
{
    return (struct svg){.colors = is_dark ? &dark : &light, .bounds = BOX_EMPTY};
}

static void end_shape(struct svg *svg, struct box box, struct pen pen)
{
    struct buffer *body = &svg->body;

    buffer_printf(body, " fill=\"%s\"", pen.fill ? pen.fill : "none");
    if (pen.fill_opacity > 0)
        buffer_printf(body, " fill-opacity=\"%g\"", pen.fill_opacity);
    if (pen.stroke)
        buffer_printf(body, " stroke=\"%s\" stroke-width=\"%.1f\"", pen.stroke, pen.width);
    if (pen.stroke_opacity > 0)
        buffer_printf(body, " stroke-opacity=\"%g\"", pen.stroke_opacity);
    if (pen.dash > 0)
        buffer_printf(body, " stroke-dasharray=\"%.1f %.1f\"", pen.dash, pen.dash + pen.width);
    buffer_add_text(body, "/>\n");
    svg->bounds = box_union(svg->bounds, box_grown(box, pen.width / 2));
}

void svg_path(struct svg *svg, const struct point *points, size_t count, size_t run, struct pen pen)
{
    buffer_add_text(&svg->body, "<path d=\"");
    for (size_t i = 0; i < count; i++)
        buffer_printf(&svg->body, "%c%.1f %.1f", i % run ? 'L' : 'M', points[i].x, points[i].y);
    buffer_add_text(&svg->body, pen.fill ? "Z\"" : "\"");
    end_shape(svg, box_of(points, count), pen);
}

void svg_line(struct svg *svg, struct point from, struct point to, struct pen pen)
{
    svg_path(svg, (struct point[]){from, to}, 2, 2, pen);
}

void svg_circle(struct svg *svg, struct point middle, double radius, struct pen pen)
{
    buffer_printf(&svg->body, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\"", middle.x, middle.y,
                  radius);
    end_shape(svg, box_around(middle, 2 * radius, 2 * radius), pen);
}

void svg_box(struct svg *svg, struct box box, double corner, struct pen pen)
{
    buffer_printf(&svg->body,
                  "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"%.1f\"",
                  box.left, box.top, box.right - box.left, box.bottom - box.top, corner);
    end_shape(svg, box, pen);
}

/* XML cannot hold control characters, U+FFFE or U+FFFF, so they become U+FFFD. */
static void add_escaped(struct buffer *out, const char *text)
{
    for (size_t left = strlen(text), length; left; text += length, left -= length) {
        uint32_t character = 0;
        length = utf8_decode(text, left, &character);
        if (!length || character < ' ' || (character | 1) == 0xffff)
            buffer_add_text(out, "\xef\xbf\xbd");
        else if (character == '<' || character == '>' || character == '&')
            buffer_printf(out, "&#%u;", character);
        else
            buffer_add(out, text, length);
        length += !length;
    }
}

static double character_width(uint32_t character)
{
    if (character >= 0x2e80)
        return 1.05;
    if (character >= 0x2190 || (character < 0x80 && strchr("mwMW%@", (int)character)))
        return 0.94;
    if (character == 0xb7 || (character < 0x80 && strchr(" .,:;'!|()/-fijlrtI", (int)character)))
        return 0.35;
    return character >= 'A' && character <= 'Z' ? 0.72 : 0.62;
}

double type_width(const char *text, double size)
{
    double width = 0;

    for (size_t left = strlen(text), length; left; text += length, left -= length) {
        uint32_t character = '?';
        length = utf8_decode(text, left, &character);
        length += !length;
        width += character_width(character);
    }
    return width * size;
}

/* A halo is a second copy behind the text, since not every program knows "paint-order". */
static void write_text(struct svg *svg, struct point at, const char *text, const struct type *type,
                       bool as_halo)
{
    static const char *const anchors[] = {"middle", "start", "end"};
    const char *ground = svg->colors->ground;
    struct buffer *body = &svg->body;

    buffer_printf(body, "<text x=\"%.1f\" y=\"%.1f\" font-size=\"%.1f\" text-anchor=\"%s\"%s", at.x,
                  at.y + 0.35 * type->size, type->size, anchors[type->anchor],
                  type->is_bold ? " font-weight=\"bold\"" : "");
    if (type->angle != 0)
        buffer_printf(body, " transform=\"rotate(%.1f %.1f %.1f)\"", type->angle * 180 / M_PI, at.x,
                      at.y);
    if (as_halo)
        buffer_printf(body, " stroke=\"%s\" stroke-width=\"4\" aria-hidden=\"true\"", ground);
    buffer_printf(body, " fill=\"%s\">", as_halo ? ground : type->color);
    add_escaped(body, text);
    if (type->note) {
        buffer_printf(body, "%s<tspan font-weight=\"bold\" fill=\"%s\">", *text ? " " : "",
                      as_halo ? ground : type->note_color);
        add_escaped(body, type->note);
        buffer_add_text(body, "</tspan>");
    }
    buffer_add_text(body, "</text>\n");
}

void svg_text(struct svg *svg, struct point at, const char *text, struct type type)
{
    double width = type_width(text, type.size * (type.is_bold ? 1.12 : 1)) +
                   (type.note ? type_width(type.note, type.size * 1.12) + type.size / 3 : 0);
    double ahead = type.anchor == ANCHOR_START ? 0.5 : type.anchor == ANCHOR_END ? -0.5 : 0;

    if (type.has_halo)
        write_text(svg, at, text, &type, true);
    write_text(svg, at, text, &type, false);
    svg->bounds =
        box_union(svg->bounds, box_around(point_around(at, ahead * width, type.angle),
                                          fmax(width * fabs(cos(type.angle)), type.size),
                                          fmax(width * fabs(sin(type.angle)), type.size)));
}

void svg_finish(struct svg *svg, const char *title, struct buffer *file)
{
    struct box box = box_grown(svg->body.length ? svg->bounds : (struct box){0}, MARGIN);
    double left = floor(box.left), top = floor(box.top);
    double width = ceil(box.right) - left, height = ceil(box.bottom) - top;

    buffer_printf(file,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" "
                  "viewBox=\"%.0f %.0f %.0f %.0f\" font-family=\"Helvetica, Arial, sans-serif\" "
                  "stroke-linecap=\"round\" stroke-linejoin=\"round\">\n<title>",
                  width, height, left, top, width, height);
    add_escaped(file, title);
    buffer_printf(file,
                  "</title>\n<rect x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\" "
                  "fill=\"%s\"/>\n%s</svg>\n",
                  left, top, width, height, svg->colors->ground, buffer_text(&svg->body));
    buffer_free(&svg->body);
}
