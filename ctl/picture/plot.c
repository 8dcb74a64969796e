#include "ctl/picture/plot.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"

#include <stdio.h>

#define TYPE 14.0
#define ROW 28.0
#define BAR 150.0
#define COLUMN 230.0
#define PANEL_WIDTH 760.0
#define PANEL_HEIGHT 170.0

enum { ROWS_MAX = 25, STEPS_MAX = 500 };

static bool save(struct plot_file plot, struct svg *svg, const char *title, const char *subtitle,
                 struct error *error)
{
    struct point corner = {svg->bounds.left, svg->bounds.top - 1.6 * TYPE};
    struct type type = {.size = TYPE, .color = svg->colors->muted, .anchor = ANCHOR_START};
    AUTO(buffer) file = {0};

    if (subtitle) {
        svg_text(svg, corner, subtitle, type);
        corner.y -= 1.8 * TYPE;
    }
    type = (struct type){
        .size = 1.3 * TYPE, .color = svg->colors->ink, .is_bold = true, .anchor = ANCHOR_START};
    svg_text(svg, corner, title, type);
    svg_finish(svg, title, &file);
    return file_replace(plot.path, &file, false, error);
}

static struct unit_text number_text(double number)
{
    struct unit_text it;

    snprintf(it.text, sizeof it.text, number >= 1000 && number < 1e20 ? "%.0f" : "%.4g", number);
    return it;
}

static void draw_column(struct svg *svg, double left, const json_t *rows, size_t count,
                        const struct measure *measure)
{
    const struct palette *colors = svg->colors;
    struct type type = {.size = TYPE, .color = colors->ink, .anchor = ANCHOR_START};
    double most = 0;

    for (size_t i = 0; i < count; i++)
        most = fmax(most, member_number(json_array_get(rows, i), measure->key));
    for (size_t i = 0; i < count; i++) {
        const json_t *value = json_object_get(json_array_get(rows, i), measure->key);
        double number = json_number_value(value), y = ROW * (double)(i + 1);
        double right = left + (most > 0 ? BAR * number / most : 0);
        if (number > 0)
            svg_box(svg, (struct box){left, y - 9, right, y + 9}, 0,
                    (struct pen){.fill = colors->accent});
        svg_text(svg, (struct point){right + 6, y},
                 json_is_number(value) ? number_text(number).text : "not counted", type);
    }
    svg_line(svg, (struct point){left, ROW / 2}, (struct point){left, ROW * ((double)count + 0.5)},
             (struct pen){.stroke = colors->link, .width = 1});
    type.is_bold = true;
    svg_text(svg, (struct point){left, 0}, measure->heading, type);
}

/* Frees the name. */
static void name_row(struct svg *svg, struct point at, enum anchor anchor, const json_t *row,
                     struct buffer *name)
{
    bool is_wrong = json_is_false(json_object_get(row, "correct"));

    svg_text(svg, at, buffer_text(name),
             (struct type){.size = TYPE,
                           .color = svg->colors->ink,
                           .anchor = anchor,
                           .note = is_wrong ? "(wrong tables)" : NULL,
                           .note_color = svg->colors->bad});
    buffer_free(name);
}

bool plot_bars(struct plot_file plot, const char *title, const json_t *rows, const char *name_key,
               const struct measure *measures, struct error *error)
{
    struct svg svg = svg_begin(plot.is_dark);
    size_t all = json_array_size(rows), count = all < ROWS_MAX ? all : ROWS_MAX;
    char subtitle[64];

    if (!plot.path)
        return true;
    for (size_t i = 0; i < count; i++) {
        const json_t *row = json_array_get(rows, i);
        struct buffer name = {0};
        buffer_add_text(&name, json_text_or(row, name_key, ""));
        buffer_add_joined(&name, json_object_get(row, name_key), " – ");
        name_row(&svg, (struct point){-10, ROW * (double)(i + 1)}, ANCHOR_END, row, &name);
    }
    for (size_t i = 0; measures[i].key; i++)
        draw_column(&svg, COLUMN * (double)i, rows, count, &measures[i]);
    snprintf(subtitle, sizeof subtitle, "the first %zu of %zu", count, all);
    return save(plot, &svg, title, count < all ? subtitle : NULL, error);
}

/* A rectangle with one quantity across and another upwards, both from 0. */
struct panel {
    struct svg *svg;
    struct point corner; /* top left */
    double width;
    struct point most;
    const char *units[2]; /* across and upwards */
};

static struct point place(const struct panel *panel, double across, double up)
{
    return (struct point){panel->corner.x + panel->width * fmin(1, across / panel->most.x),
                          panel->corner.y + PANEL_HEIGHT * (1 - up / panel->most.y)};
}

/* 1, 2 or 5 times a power of ten, for at most so many ticks. */
static double tick_step(double span, double ticks)
{
    double power = pow(10, floor(log10(span / ticks))), least = span / ticks / power;

    return power * (least <= 1 ? 1 : least <= 2 ? 2 : least <= 5 ? 5 : 10);
}

static void label_tick(const struct panel *panel, struct point at, double value, bool is_upwards)
{
    char text[48];

    snprintf(text, sizeof text, "%s%s", number_text(value).text, panel->units[is_upwards]);
    svg_text(panel->svg,
             is_upwards ? (struct point){at.x - 8, at.y} : (struct point){at.x, at.y + TYPE}, text,
             (struct type){.size = 0.9 * TYPE,
                           .color = panel->svg->colors->muted,
                           .anchor = is_upwards ? ANCHOR_END : ANCHOR_MIDDLE});
}

/* Rounds the panel's height up to a whole tick. */
static void draw_axes(struct panel *panel, const char *heading)
{
    const struct palette *colors = panel->svg->colors;
    double up = tick_step(panel->most.y, 5), across = tick_step(panel->most.x, panel->width / 70);
    int ticks = (int)ceil(panel->most.y / up);

    panel->most.y = up * ticks;
    for (int tick = 0; tick <= ticks; tick++) {
        svg_line(panel->svg, place(panel, 0, up * tick), place(panel, panel->most.x, up * tick),
                 (struct pen){.stroke = tick ? colors->grid : colors->link, .width = 1});
        label_tick(panel, place(panel, 0, up * tick), up * tick, true);
    }
    for (int tick = 0; across * tick <= panel->most.x * 1.001; tick++)
        label_tick(panel, place(panel, across * tick, 0), across * tick, false);
    svg_text(
        panel->svg, (struct point){panel->corner.x, panel->corner.y - 1.2 * TYPE}, heading,
        (struct type){.size = TYPE, .color = colors->ink, .is_bold = true, .anchor = ANCHOR_START});
}

static double most_under(const json_t *rows, const char *key)
{
    double most = 0;

    for (size_t i = 0; i < json_array_size(rows); i++)
        most = fmax(most, member_number(json_array_get(rows, i), key));
    return most;
}

/* Dashes tell curves apart where colours do not. */
static struct pen pen_for(const struct svg *svg, size_t row)
{
    return (struct pen){.stroke = svg->colors->regions[(row + 1) % REGION_COLORS],
                        .width = 2,
                        .dash = 3 * (double)(row % 4)};
}

static void draw_distribution(const struct panel *panel, const json_t *runs, const char *key,
                              struct pen pen)
{
    size_t total, count = 0;
    AUTO_FREE double *sorted = json_sorted_numbers(runs, key, &total);
    AUTO_FREE struct point *points = allocate(2 * total + 1, sizeof *points);

    for (size_t i = 0, step = total / STEPS_MAX + 1, next; i < total; i = next) {
        next = i + step < total ? i + step : total;
        points[count++] = place(panel, sorted[next - 1], 100.0 * (double)i / (double)total);
        points[count++] = place(panel, sorted[next - 1], 100.0 * (double)next / (double)total);
    }
    if (count)
        svg_path(panel->svg, points, count, count, pen);
}

bool plot_distributions(struct plot_file plot, const char *title, const json_t *rows,
                        const char *name_key, const struct measure *measures, struct error *error)
{
    struct svg svg = svg_begin(plot.is_dark);

    if (!plot.path)
        return true;
    for (size_t i = 0; measures[i].key; i++) {
        struct point corner = {i % 2 ? PANEL_WIDTH / 2 + 70 : 0,
                               floor((double)i / 2) * (PANEL_HEIGHT + 5 * TYPE)};
        struct panel panel = {&svg, corner, PANEL_WIDTH / 2, {0, 100}, {"", "%"}};
        ITEM_FOREACH (rows, index, row)
            panel.most.x =
                fmax(panel.most.x, most_under(json_object_get(row, "runs"), measures[i].key));
        panel.most.x = panel.most.x > 0 ? panel.most.x : 1;
        draw_axes(&panel, measures[i].heading);
        ITEM_FOREACH (rows, index, row)
            draw_distribution(&panel, json_object_get(row, "runs"), measures[i].key,
                              pen_for(&svg, index));
    }
    double top = svg.bounds.bottom + 1.5 * TYPE;
    ITEM_FOREACH (rows, index, row) {
        double y = top + 1.6 * TYPE * (double)index;
        struct buffer name = {0};
        buffer_printf(&name, "%s: %s", json_text_or(row, name_key, ""),
                      json_text_or(row, "variant", ""));
        svg_line(&svg, (struct point){0, y}, (struct point){40, y}, pen_for(&svg, index));
        name_row(&svg, (struct point){48, y}, ANCHOR_START, row, &name);
    }
    char subtitle[80];
    snprintf(subtitle, sizeof subtitle, "the share of %zu runs that stay at or below each value",
             json_array_size(json_object_get(json_array_get(rows, 0), "runs")));
    return save(plot, &svg, title, subtitle, error);
}

static void frame(struct panel *panel, const json_t *slices, const char *key, const char *heading)
{
    double most = most_under(slices, key);

    panel->most.y = most > 0 ? 1.05 * most : 1;
    draw_axes(panel, heading);
}

/* A step for each slice of time. The line breaks where a slice has no such value. */
static void trace(const struct panel *panel, const json_t *slices, const char *key, struct pen pen)
{
    size_t total = json_array_size(slices), count = 0;
    AUTO_FREE struct point *points = allocate(2 * total, sizeof *points);

    for (size_t i = 0; i <= total; i++) {
        const json_t *slice = json_array_get(slices, i), *value = json_object_get(slice, key);
        if (json_is_number(value)) {
            double number = json_number_value(value);
            points[count++] = place(panel, member_number(slice, "from_ms") / 1000, number);
            points[count++] = place(panel, member_number(slice, "to_ms") / 1000, number);
        } else if (count) {
            svg_path(panel->svg, points, count, count, pen);
            count = 0;
        }
    }
}

/* An outage may be too short for any slice to be empty, so the longest silence is marked if it is
 * far beyond the usual time between two packets. */
static void mark_silence(const struct panel *panel, const json_t *flow)
{
    double from = member_number(flow, "longest_gap_from_ms") / 1000;
    double length = member_number(flow, "longest_gap_ms") / 1000;
    struct point start = place(panel, from, panel->most.y), end = place(panel, from + length, 0);
    const char *color = panel->svg->colors->bad;
    bool is_late = start.x + end.x > PANEL_WIDTH;
    char text[80];

    if (length * member_number(flow, "pps") < 5 || length < 0.005)
        return;
    svg_box(panel->svg, (struct box){start.x, start.y, fmax(end.x, start.x + 1.5), end.y}, 0,
            (struct pen){.fill = color, .fill_opacity = 0.2});
    snprintf(text, sizeof text, "longest gap: %s ms", number_text(1000 * length).text);
    svg_text(
        panel->svg,
        (struct point){is_late ? end.x : fmax(start.x, 190), panel->corner.y - 1.2 * TYPE}, text,
        (struct type){
            .size = 0.9 * TYPE, .color = color, .anchor = is_late ? ANCHOR_END : ANCHOR_START});
}

bool plot_flow(struct plot_file plot, const json_t *flow, struct error *error)
{
    const json_t *slices = json_object_get(flow, "timeline");
    const json_t *last = json_array_get(slices, json_array_size(slices) - 1);
    struct svg svg = svg_begin(plot.is_dark);
    struct panel panel = {
        &svg, {0, 0}, PANEL_WIDTH, {member_number(last, "to_ms") / 1000, 0}, {" s", ""}};
    struct pen strong = {.stroke = svg.colors->accent, .width = 2};

    if (!plot.path)
        return true;
    if (!last)
        return fail(
            error,
            "%s is not written: a plot needs a flow between two routers, of which some packets "
            "arrived",
            plot.path);
    frame(&panel, slices, "mbit", "Throughput, Mbit/s");
    mark_silence(&panel, flow);
    trace(&panel, slices, "mbit", strong);
    panel.corner.y += PANEL_HEIGHT + 5 * TYPE;
    frame(&panel, slices, "max_latency_ms", "Latency, ms: the mean (thick) and the most (thin)");
    trace(&panel, slices, "max_latency_ms", (struct pen){.stroke = svg.colors->link, .width = 1});
    trace(&panel, slices, "latency_ms", strong);

    AUTO_FREE char *title = text_format("Traffic from %s to %s", json_text_or(flow, "from", ""),
                                        json_text_or(flow, "to", ""));
    AUTO_FREE char *subtitle =
        text_format("%.0f packets sent, %.0f lost; time counts from the first arrival",
                    member_number(flow, "sent"), member_number(flow, "lost"));
    return save(plot, &svg, title, subtitle, error);
}
