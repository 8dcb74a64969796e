/* Room goes first to routers' names, then to regions, costs and captions. No label covers a router,
 * an arrowhead or another label if it can help it, and a name keeps away from other routers. */
#include "common/base/memory.h"
#include "ctl/picture/sheet.h"

#include "ctl/picture/untangle.h"
#include <stdio.h>

/* In cells of a link that would be covered. */
#define PENALTY_STRANGER 200.0
#define PENALTY_COVERING 1e6

enum { BEARINGS = 16, REGIONS_COMPARED = 20 };

static const double shares[] = {0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.2, 0.8};

/* The box touches a circle round the router, in the direction of `angle`. */
static struct box box_beside(struct point middle, double reach, double angle, double width,
                             double height)
{
    struct point touch = point_around(middle, reach, angle);
    double across = fmax(-1, fmin(1, 3 * cos(angle))), down = fmax(-1, fmin(1, 1.5 * sin(angle)));

    return box_around((struct point){touch.x + across * width / 2, touch.y + down * height / 2},
                      width, height);
}

/* Straight beside, below or above is best, then the diagonals. */
static double find_place(const struct sheet *sheet, node_t router, double width, struct box *best)
{
    double least = INFINITY;

    for (int bearing = 0; bearing < BEARINGS; bearing++) {
        double reach = sheet_reach(sheet, router) * (bearing % 4 ? 1.25 : 1) + 5;
        struct box box = box_beside(sheet->places[router], reach, 2 * M_PI * bearing / BEARINGS,
                                    width, sheet->size * 1.1);
        double penalty = fmin(room_clutter(&sheet->room, box_grown(box, 2)), PENALTY_COVERING) +
                         PENALTY_STRANGER *
                             room_has_stranger(&sheet->room, box_grown(box, sheet->size), router) +
                         (bearing % 2    ? 0.6
                          : bearing % 4  ? 0.4
                          : bearing == 4 ? 0
                                         : 0.2);
        if (penalty < least) {
            least = penalty;
            *best = box;
        }
    }
    return least;
}

/* The cost to the destination, and whatever is special, in words. Returns whether that is bad. */
static bool write_note(const struct sheet *sheet, node_t node, struct buffer *note)
{
    const struct scene_router *router = &sheet->scene->routers[node];
    const struct walk *walk = sheet->options->walk;
    node_t walker = sheet_walker(sheet, node);
    bool loses = walker != NO_NODE && fate_is_loss(walk->ways[walker].fate);
    cost_t cost = walker == NO_NODE || walker == walk->destination ? COST_INFINITY
                                                                   : walk_stated_cost(walk, walker);
    struct cost_text number = cost_text(cost);
    const char *words[] = {
        loses && !walk->ways[walker].route ? "no route"
        : cost < COST_INFINITY             ? number.text
                                           : NULL,
        router->state != STATE_RUNNING ? router_state_words[router->state] : NULL,
        router->is_controller ? "controller" : NULL, router->is_liar ? "liar" : NULL};

    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (words[i])
            buffer_printf(note, "%s%s", note->length ? " · " : "", words[i]);
    return loses || router->is_liar || router->state == STATE_DEAD || router->state == STATE_PAUSED;
}

static void label_router(struct sheet *sheet, node_t router)
{
    const struct palette *colors = sheet->svg.colors;
    const char *name = sheet->names_fit_inside ? "" : topology_name(sheet->scene->topology, router);
    struct buffer note = {0};
    bool is_bad = write_note(sheet, router, &note);
    struct type type = {.size = sheet->size,
                        .color = colors->ink,
                        .is_bold = sheet_walker(sheet, router) != NO_NODE &&
                                   sheet_walker(sheet, router) == sheet->options->walk->destination,
                        .note = note.data,
                        .note_color = is_bad ? colors->bad : colors->accent};
    double width = type_width(name, type.size * (type.is_bold ? 1.12 : 1)) +
                   type_width(buffer_text(&note), type.size * 1.12) +
                   (*name && note.length ? type.size / 3 : 0);
    struct box box = {0};

    if (width > 0) {
        double penalty = find_place(sheet, router, width, &box);
        struct point at = box_middle(box);
        sheet->crowded += penalty >= PENALTY_STRANGER;
        type.has_halo = room_clutter(&sheet->room, box) > 0;
        /* If the text turns out narrower, it must shrink towards its router. */
        type.anchor = box.left > sheet->places[router].x    ? ANCHOR_START
                      : box.right < sheet->places[router].x ? ANCHOR_END
                                                            : ANCHOR_MIDDLE;
        at.x = type.anchor == ANCHOR_START ? box.left
               : type.anchor == ANCHOR_END ? box.right
                                           : at.x;
        sheet->name_boxes[router] = box;
        room_take(&sheet->room, box, ROOM_TAKEN);
        svg_text(&sheet->svg, at, name, type);
    }
    buffer_free(&note);
}

static bool touches_other_region(const struct sheet *sheet, size_t own, struct box box)
{
    size_t count = sheet->scene->region_count;

    for (size_t other = 0; count <= REGIONS_COMPARED && other < count; other++)
        for (int corner = 0; other != own && corner < 4; corner++)
            if (outline_encloses(&sheet->outlines[other], box_corner(box, corner)))
                return true;
    return false;
}

/* On the outline, as high up as there is room. */
static void label_region(struct sheet *sheet, size_t index)
{
    const struct outline *outline = &sheet->outlines[index];
    const char *text = sheet->scene->regions[index].label, *color = region_color(sheet, index);
    double size = 0.85 * sheet->size, width = type_width(text, size * 1.12) + size;
    double least = INFINITY;
    struct box best = {0};

    for (size_t i = 0; i < 4 * outline->count; i++) {
        struct point from = outline->points[i / 4];
        struct point to = outline->points[(i / 4 + 1) % outline->count];
        double ahead = point_distance(from, to) * (double)(i % 4) / 4;
        struct box box = box_around(point_along(from, to, ahead, 0), width, 1.6 * size);
        double penalty = 40 * room_clutter(&sheet->room, box_grown(box, 2)) + box.top +
                         2 * PENALTY_STRANGER * touches_other_region(sheet, index, box) -
                         (i % 4 == 2 ? fabs(to.x - from.x) / 2 : 0);
        if (penalty < least) {
            least = penalty;
            best = box;
        }
    }
    sheet->left_out += isinf(least) != 0;
    if (isinf(least))
        return;
    room_take(&sheet->room, best, ROOM_TAKEN);
    svg_box(&sheet->svg, best, 0.8 * size,
            (struct pen){.stroke = color, .fill = sheet->svg.colors->ground, .width = 1.2});
    svg_text(&sheet->svg, box_middle(best), text,
             (struct type){.size = size, .color = color, .is_bold = true});
}

/* A word that two links run through could belong to either. */
static bool is_on_other_link(const struct sheet *sheet, const struct topology_link *own,
                             struct box box)
{
    const struct topology *topology = sheet->scene->topology;

    for (size_t i = 0; can_untangle(topology) && i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        for (int corner = 0; link != own && corner < 2; corner++)
            if (lines_cross(sheet->places[link->source], sheet->places[link->target],
                            box_corner(box, corner), box_corner(box, 3 - corner)))
                return true;
    }
    return false;
}

/* A word on a link, near the share `wanted` of the way, and away from links that cross it. */
static void tag_link(struct sheet *sheet, const struct topology_link *link, const char *text,
                     double wanted, const char *color)
{
    struct point from = sheet->places[link->source], to = sheet->places[link->target];
    double size = 0.92 * sheet->size, least = INFINITY;
    struct box best = {0};

    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        double share = wanted + (shares[i] - 0.5) * (wanted == 0.5 ? 1 : 0.5);
        struct box box = box_around(point_along(from, to, share * point_distance(from, to), 0),
                                    type_width(text, size) + 0.6 * size, 1.25 * size);
        double penalty = room_clutter(&sheet->room, box) + 3 * (double)i +
                         PENALTY_STRANGER * is_on_other_link(sheet, link, box_grown(box, 1));
        if (penalty < least) {
            least = penalty;
            best = box;
        }
    }
    sheet->left_out += isinf(least) != 0;
    if (isinf(least))
        return;
    sheet->crowded += least >= PENALTY_STRANGER;
    room_take(&sheet->room, best, ROOM_TAKEN);
    svg_box(&sheet->svg, best, 0.6 * size, (struct pen){.fill = sheet->svg.colors->ground});
    svg_text(&sheet->svg, box_middle(best), text, (struct type){.size = size, .color = color});
}

/* On a large map, only the links that are nearly full have room for a figure. */
static void label_loads(struct sheet *sheet, const struct topology_link *link)
{
    const struct topology *topology = sheet->scene->topology;
    size_t first = lane_of(topology, (size_t)(link - topology->links), link->source);

    for (size_t lane = first; lane < first + 2; lane++) {
        double utilization = lane_utilization(sheet->options->loads, lane);
        char text[32];
        snprintf(text, sizeof text, "%.0f%%", 100 * utilization);
        if (utilization > (topology->link_count > 30 ? 0.8 : 0.5))
            tag_link(sheet, link, text, lane == first ? 0.3 : 0.7, heat_pen(sheet, lane).stroke);
    }
}

/* Unequal costs each stand near the router that pays them. */
static void label_link(struct sheet *sheet, const struct topology_link *link)
{
    const struct palette *colors = sheet->svg.colors;

    if (link->status != LINK_UP) {
        tag_link(sheet, link, link_status_words[link->status], 0.5, colors->bad);
    } else if (sheet->options->loads) {
        label_loads(sheet, link);
    } else if (sheet->scene->has_costs && link->forward.cost == link->reverse.cost) {
        tag_link(sheet, link, cost_text(link->forward.cost).text, 0.5, colors->muted);
    } else if (sheet->scene->has_costs) {
        tag_link(sheet, link, cost_text(link->forward.cost).text, 0.3, colors->muted);
        tag_link(sheet, link, cost_text(link->reverse.cost).text, 0.7, colors->muted);
    }
}

/* Text that runs beside a link, from its left end. */
static void caption_link(struct sheet *sheet, struct point left, struct point right,
                         const char *text, const char *color)
{
    double size = 0.85 * sheet->size, width = type_width(text, size);
    double length = point_distance(left, right), least = INFINITY;
    struct point best[2] = {0};

    for (size_t i = 0; i < 4 * COUNT_OF(shares) && width < length - sheet->radius; i++) {
        double middle = shares[i / 4] * length,
               aside = (i % 2 ? 1 : -1) * (i & 2 ? 2 : 1.45) * size;
        struct point start = point_along(left, right, middle - width / 2, aside);
        struct point end = point_along(left, right, middle + width / 2, aside);
        double penalty = room_line_clutter(&sheet->room, start, end, 0.8 * size) + (double)i / 4;
        if (penalty < least) {
            least = penalty;
            best[0] = start;
            best[1] = end;
        }
    }
    sheet->left_out += isinf(least) != 0;
    if (isinf(least))
        return;
    svg_text(&sheet->svg, point_along(best[0], best[1], width / 2, 0), text,
             (struct type){.size = size,
                           .color = color,
                           .has_halo = room_line_clutter(&sheet->room, best[0], best[1], size) > 0,
                           .angle = atan2(right.y - left.y, right.x - left.x)});
    room_take_line(&sheet->room, best[0], best[1], size, ROOM_TAKEN);
}

static void caption(struct sheet *sheet, const struct topology_link *link)
{
    struct point source = sheet->places[link->source], target = sheet->places[link->target];
    bool runs_right = source.x < target.x;
    struct point left = runs_right ? source : target, right = runs_right ? target : source;
    struct buffer impairments = {0};

    if (link->relation != RELATION_NONE)
        caption_link(sheet, left, right,
                     link->relation == RELATION_PEER                       ? "peers"
                     : (link->relation == RELATION_PROVIDER) == runs_right ? "pays →"
                                                                           : "← pays",
                     sheet->svg.colors->ink);
    scene_describe_link(sheet->scene, link, &impairments);
    if (impairments.length)
        caption_link(sheet, left, right, impairments.data, sheet->svg.colors->warning);
    buffer_free(&impairments);
}

void labels_draw_names(struct sheet *sheet)
{
    for (node_t router = 0; router < sheet->scene->topology->names.count; router++)
        label_router(sheet, router);
}

void labels_draw_rest(struct sheet *sheet)
{
    const struct topology *topology = sheet->scene->topology;

    for (size_t i = 0; i < sheet->scene->region_count; i++)
        label_region(sheet, i);
    for (size_t i = 0; i < topology->link_count; i++)
        label_link(sheet, &topology->links[i]);
    for (size_t i = 0; !sheet->options->loads && i < topology->link_count; i++)
        caption(sheet, &topology->links[i]);
}
