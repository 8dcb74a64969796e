#include "ctl/picture/map.h"

#include "common/base/memory.h"
#include "ctl/picture/sheet.h"

/* A network of up to MANY routers is drawn again, wider each time, while labels lack room. */
enum { FEW = 16, MANY = 150, TRIES = 7, SIDE_MAX = 20000, LABEL_MARGIN = 400 };
/* In pixels. The rough one keeps the page of a large lab quick. */
enum { FINE_CELL = 2, ROUGH_CELL = 6 };

static void draw_links(struct sheet *sheet)
{
    const struct scene *scene = sheet->scene;

    for (size_t i = 0; i < scene->topology->link_count; i++) {
        const struct topology_link *link = &scene->topology->links[i];
        struct point from = sheet->places[link->source], to = sheet->places[link->target];
        bool is_up = link->status == LINK_UP;
        bool is_idle = !is_up || scene->routers[link->source].state == STATE_DEAD ||
                       scene->routers[link->target].state == STATE_DEAD;
        if (sheet->options->loads && !is_idle)
            heat_draw_link(sheet, i);
        else
            svg_line(
                &sheet->svg, from, to,
                (struct pen){.stroke = is_up ? sheet->svg.colors->link : sheet->svg.colors->bad,
                             .width = sheet->line,
                             .dash = is_idle ? 2 * sheet->line : 0});
        room_take_line(&sheet->room, from, to, sheet->line, ROOM_LINE);
    }
}

/* One that does not arrive is dashed, and keeps to the right, so that a loop shows both ways. */
static void draw_arrow(struct sheet *sheet, struct point from, struct point to, double short_by,
                       bool arrives)
{
    const char *color = arrives ? sheet->svg.colors->accent : sheet->svg.colors->bad;
    double size = 4 * sheet->line + 4, aside = arrives ? 0 : 2.5 * sheet->line;
    double tip = point_distance(from, to) - short_by;
    struct point head[] = {point_along(from, to, tip, aside),
                           point_along(from, to, tip - size, aside + 0.45 * size),
                           point_along(from, to, tip - size, aside - 0.45 * size)};

    svg_line(&sheet->svg, point_along(from, to, 0, aside), point_along(from, to, tip - size, aside),
             (struct pen){.stroke = color,
                          .width = 1.7 * sheet->line,
                          .dash = arrives ? 0 : 2.5 * sheet->line});
    svg_path(&sheet->svg, head, 3, 3, (struct pen){.fill = color});
    room_take(&sheet->room, box_around(point_along(from, to, tip - 0.6 * size, aside), size, size),
              ROOM_TAKEN);
}

static void draw_next_hops(struct sheet *sheet, node_t from)
{
    const struct walk *walk = sheet->options->walk;
    node_t walker = sheet_walker(sheet, from);
    size_t count = 0;
    const node_t *via = walker == NO_NODE ? NULL : walk_next_hops(walk, walker, &count);

    for (size_t i = 0; i < count; i++) {
        node_t to =
            names_find(&sheet->scene->topology->names, snapshot_name(walk->snapshot, via[i]));
        enum hop_fate fate = walk_hop(walk, walker, via[i]);
        if (to == NO_NODE || fate == HOP_UNUSED)
            continue;
        draw_arrow(sheet, sheet->places[from], sheet->places[to], sheet_reach(sheet, to) + 2,
                   fate == HOP_ARRIVES);
        sheet->has_lost |= fate != HOP_ARRIVES;
    }
}

/* A second ring for a border router, a square for the controller, spikes for a liar. */
static void draw_role(struct sheet *sheet, const struct scene_router *router, struct point at,
                      double radius)
{
    const struct palette *colors = sheet->svg.colors;
    struct pen pen = {.stroke = colors->rim, .fill = colors->node, .width = 1.5};
    struct point spikes[24];

    if (router->is_controller)
        svg_box(&sheet->svg, box_around(at, 2 * radius + 8, 2 * radius + 8), 3, pen);
    if (router->is_liar) {
        for (size_t i = 0; i < COUNT_OF(spikes); i++)
            spikes[i] = point_around(at, radius + (i % 2 ? 1 : 7), M_PI * (double)i / 12);
        svg_path(&sheet->svg, spikes, COUNT_OF(spikes), COUNT_OF(spikes),
                 (struct pen){.fill = colors->bad});
    }
    if (router->is_border)
        svg_circle(&sheet->svg, at, radius + 4, pen);
}

static void draw_router(struct sheet *sheet, node_t node)
{
    const struct palette *colors = sheet->svg.colors;
    const struct scene_router *router = &sheet->scene->routers[node];
    struct point at = sheet->places[node];
    bool runs = router->state == STATE_RUNNING;
    const struct walk *walk = sheet->options->walk;
    node_t walker = sheet_walker(sheet, node);
    bool is_destination = runs && walker != NO_NODE && walk_delivers(walk, walker);
    bool loses = walker != NO_NODE && fate_is_loss(walk->ways[walker].fate);
    double reach = sheet_reach(sheet, node), arm = 0.7 * sheet->radius;

    draw_role(sheet, router, at, sheet->radius);
    svg_circle(&sheet->svg, at, sheet->radius,
               (struct pen){.stroke = loses            ? colors->bad
                                      : is_destination ? colors->accent
                                                       : colors->rim,
                            .fill = is_destination ? colors->accent : colors->node,
                            .width = runs ? sheet->line : 1.2,
                            .dash = runs ? 0 : 2.5});
    room_take(&sheet->room, box_around(at, 2 * reach, 2 * reach), ROOM_ROUTER + node);
    if (sheet->names_fit_inside)
        svg_text(&sheet->svg, at, topology_name(sheet->scene->topology, node),
                 (struct type){.size = sheet->size,
                               .color = is_destination ? colors->ground : colors->ink,
                               .is_bold = true});
    else if (router->state == STATE_DEAD)
        svg_path(&sheet->svg,
                 (struct point[]){point_around(at, -arm, M_PI_4), point_around(at, arm, M_PI_4),
                                  point_around(at, -arm, -M_PI_4), point_around(at, arm, -M_PI_4)},
                 4, 2, (struct pen){.stroke = colors->bad, .width = 2.5});
}

void sheet_explain(struct sheet *sheet, struct point *at, double sample, const char *text)
{
    double size = 0.85 * sheet->size;

    svg_text(
        &sheet->svg, (struct point){at->x + sample, at->y}, text,
        (struct type){.size = size, .color = sheet->svg.colors->muted, .anchor = ANCHOR_START});
    at->y += 1.7 * size;
}

static void draw_legend(struct sheet *sheet)
{
    const struct scene *scene = sheet->scene;
    struct point at = {sheet->svg.bounds.left, sheet->svg.bounds.bottom + 2 * sheet->size};
    bool has_border = false;
    AUTO(buffer) text = {0};

    for (node_t node = 0; node < scene->topology->names.count; node++)
        has_border |= scene->routers[node].is_border;
    if (sheet->options->walk) {
        buffer_printf(&text, "next hop to %s; in bold, the cost",
                      sheet->options->walk->snapshot->target.word);
        draw_arrow(sheet, at, (struct point){at.x + 36, at.y}, 0, true);
        sheet_explain(sheet, &at, 46, text.data);
    }
    if (sheet->options->loads)
        heat_draw_legend(sheet, &at);
    if (sheet->has_lost) {
        struct point from = {at.x, at.y - 2.5 * sheet->line};
        draw_arrow(sheet, from, (struct point){from.x + 36, from.y}, 0, false);
        sheet_explain(sheet, &at, 46, "into a loop or a dead end");
    }
    if (has_border) {
        for (int ring = 0; ring < 2; ring++)
            svg_circle(&sheet->svg, (struct point){at.x + 18, at.y}, ring ? 8.5 : 5,
                       (struct pen){.stroke = sheet->svg.colors->rim, .width = 1.5});
        sheet_explain(sheet, &at, sheet->options->walk ? 46 : 36, "border router");
    }
    if (scene->all_links.length) {
        buffer_truncate(&text, 0);
        buffer_printf(&text, "every link: %s", scene->all_links.data);
        sheet_explain(sheet, &at, 0, text.data);
    }
}

/* `stretch` is the length of an ordinary link. Returns the box that holds the routers. */
static struct box project(struct sheet *sheet, double stretch)
{
    const struct scene *scene = sheet->scene;
    size_t count = scene->topology->names.count;

    for (node_t node = 0; node < count; node++)
        sheet->places[node] = (struct point){scene->routers[node].at.x * scene->narrowing,
                                             -scene->routers[node].at.y};
    struct box given = box_of(sheet->places, count);
    double width = fmax(0, given.right - given.left), height = fmax(0, given.bottom - given.top);
    sheet->scale = fmin(stretch / scene->unit, SIDE_MAX / fmax(fmax(width, height), 1e-9));
    sheet->origin = box_corner(given, 0);
    for (node_t node = 0; node < scene->topology->names.count; node++)
        sheet->places[node] = (struct point){(sheet->places[node].x - given.left) * sheet->scale,
                                             (sheet->places[node].y - given.top) * sheet->scale};
    return (struct box){0, 0, width * sheet->scale, height * sheet->scale};
}

/* Draws the links, the next hops and the routers. Each `try` is wider than the one before. */
static struct sheet sheet_begin(const struct scene *scene, const struct map_options *options,
                                int try, double cell)
{
    size_t count = scene->topology->names.count;
    struct sheet sheet = {scene,
                          options,
                          svg_begin(options->is_dark),
                          .places = allocate(count, sizeof *sheet.places),
                          .name_boxes = allocate(count, sizeof *sheet.name_boxes),
                          .outlines = allocate(scene->region_count, sizeof *sheet.outlines),
                          .size = count <= FEW ? 18 : 14,
                          .line = count <= FEW ? 2 : 1.6,
                          .names_fit_inside = true};
    double stretch = (count > FEW ? 100 : scene->region_count ? 210 : 170) * pow(1.12, try);

    for (node_t node = 0; node < count; node++)
        sheet.names_fit_inside &= type_width(topology_name(scene->topology, node), 1) <= 1.7;
    sheet.radius = sheet.size * (sheet.names_fit_inside ? 1.2 : 0.62);
    sheet.room = room_make(box_grown(project(&sheet, stretch), LABEL_MARGIN), cell);
    draw_links(&sheet);
    for (node_t node = 0; node < count; node++)
        draw_next_hops(&sheet, node);
    for (node_t node = 0; node < count; node++)
        draw_router(&sheet, node);
    return sheet;
}

static void sheet_free(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->scene->region_count; i++) {
        free(sheet->outlines[i].points);
        json_decref(sheet->outlines[i].band);
    }
    free(sheet->outlines);
    free(sheet->name_boxes);
    free(sheet->places);
    free(sheet->room.cells);
    buffer_free(&sheet->svg.body);
}

size_t map_draw(const struct scene *scene, const struct map_options *options, struct buffer *file)
{
    size_t count = scene->topology->names.count;
    struct sheet sheet;

    for (int try = 0;; try++) {
        sheet = sheet_begin(scene, options, try, FINE_CELL);
        labels_draw(&sheet);
        if (try + 1 == TRIES || count > MANY || !(sheet.left_out + sheet.crowded))
            break;
        sheet_free(&sheet);
    }
    if (count)
        draw_legend(&sheet);
    svg_finish(&sheet.svg, options->title, file);
    sheet_free(&sheet);
    return sheet.left_out;
}

json_t *map_of_lab(const struct lab *lab, const struct lab_model *model, const char *title)
{
    struct map_options options = {0};
    AUTO(scene) scene = {0};

    scene_of_lab(&scene, lab, model);
    json_t *json = scene_to_json(&scene);
    AUTO(sheet)
    sheet = model->topology.names.count <= MANY
                ? sheet_begin(&scene, &options, TRIES / 2, FINE_CELL)
                : sheet_begin(&scene, &options, 0, ROUGH_CELL);
    labels_advise(&sheet, json);
    json_object_set_new(json, "lab", json_string(title));
    return json;
}
