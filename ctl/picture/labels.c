/* Where text goes, for `ctl draw` and for the page. Room goes first to routers' names, then to
 * regions, costs and captions. No label covers a router, an arrowhead or another label if it can
 * help it, and a name keeps away from other routers. */
#include "common/base/memory.h"
#include "ctl/picture/sheet.h"
#include "ctl/picture/untangle.h"

#include <stdio.h>

/* In cells of a link that would be covered. */
#define PENALTY_STRANGER 200.0
#define PENALTY_COVERING 1e6

enum { BEARINGS = 16, REGIONS_COMPARED = 20 };

/* Of the way along a link, and in sizes of type beside it. */
static const double shares[] = {0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.2, 0.8};
static const double asides[] = {-1.45, 1.45, -2, 2};

/* One of those that a label could take. Each places_... function puts the best first. */
struct place {
    size_t number;
    struct box box;
    double penalty;
};

static int best_first(const void *left, const void *right)
{
    const struct place *a = left, *b = right;

    return a->penalty != b->penalty ? (a->penalty < b->penalty ? -1 : 1)
                                    : (a->number > b->number) - (a->number < b->number);
}

/* False if even the best has no room. */
static bool take_place(struct sheet *sheet, const struct place *best)
{
    sheet->left_out += isinf(best->penalty) != 0;
    if (!isinf(best->penalty))
        room_take(&sheet->room, best->box, ROOM_TAKEN);
    return !isinf(best->penalty);
}

/* A name touches a circle round its router. From there to its middle, in its widths and heights. */
static struct point shift_at(double angle)
{
    return (struct point){fmax(-1, fmin(1, 3 * cos(angle))) / 2,
                          fmax(-1, fmin(1, 1.5 * sin(angle))) / 2};
}

/* Straight beside, below or above is best, then the diagonals. */
static void places_for_name(const struct sheet *sheet, node_t router, double width,
                            struct place places[BEARINGS])
{
    for (size_t bearing = 0; bearing < BEARINGS; bearing++) {
        double reach = sheet_reach(sheet, router) * (bearing % 4 ? 1.25 : 1) + 5;
        double angle = 2 * M_PI * (double)bearing / BEARINGS, height = sheet->size * 1.1;
        struct point touch = point_around(sheet->places[router], reach, angle),
                     shift = shift_at(angle);
        struct box box = box_around(
            (struct point){touch.x + shift.x * width, touch.y + shift.y * height}, width, height);
        double penalty = fmin(room_clutter(&sheet->room, box_grown(box, 2)), PENALTY_COVERING) +
                         PENALTY_STRANGER *
                             room_has_stranger(&sheet->room, box_grown(box, sheet->size), router) +
                         (bearing % 2    ? 0.6
                          : bearing % 4  ? 0.4
                          : bearing == 4 ? 0
                                         : 0.2);
        places[bearing] = (struct place){bearing, box, penalty};
    }
    qsort(places, BEARINGS, sizeof *places, best_first);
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
    AUTO(buffer) note = {0};
    bool is_bad = write_note(sheet, router, &note);
    struct type type = {.size = sheet->size,
                        .color = colors->ink,
                        .is_bold = sheet_walker(sheet, router) != NO_NODE &&
                                   sheet_walker(sheet, router) == sheet->options->walk->destination,
                        .note = note.data,
                        .note_color = is_bad ? colors->bad : colors->accent};
    struct place places[BEARINGS];
    double width = type_width(name, type.size * (type.is_bold ? 1.12 : 1)) +
                   type_width(buffer_text(&note), type.size * 1.12) +
                   (*name && note.length ? type.size / 3 : 0);

    if (width > 0) {
        places_for_name(sheet, router, width, places);
        struct box box = sheet->name_boxes[router] = places->box;
        struct point at = box_middle(box);
        sheet->crowded += places->penalty >= PENALTY_STRANGER;
        type.has_halo = room_clutter(&sheet->room, box) > 0;
        /* If the text turns out narrower, it must shrink towards its router. */
        type.anchor = box.left > sheet->places[router].x    ? ANCHOR_START
                      : box.right < sheet->places[router].x ? ANCHOR_END
                                                            : ANCHOR_MIDDLE;
        at.x = type.anchor == ANCHOR_START ? box.left
               : type.anchor == ANCHOR_END ? box.right
                                           : at.x;
        take_place(sheet, places);
        svg_text(&sheet->svg, at, name, type);
    }
}

static bool touches_other_region(const struct sheet *sheet, size_t own, struct box box)
{
    size_t count = sheet->scene->region_count;

    for (size_t other = 0; count <= REGIONS_COMPARED && other < count; other++)
        for (int corner = 0; other != own && !sheet->outlines[other].band && corner < 4; corner++)
            if (outline_encloses(&sheet->outlines[other], box_corner(box, corner)))
                return true;
    return false;
}

/* On the hull or the band, as high up as there is room. Returns where. */
static struct point label_region(struct sheet *sheet, size_t index)
{
    const struct outline *outline = &sheet->outlines[index];
    const char *text = sheet->scene->regions[index].label;
    const char *color = sheet->svg.colors->regions[sheet->scene->regions[index].color];
    double size = 0.85 * sheet->size, width = type_width(text, size * 1.12) + size;
    struct place best = {0, box_around(*outline->points, 0, 0), INFINITY};

    for (size_t i = 0; i < 4 * outline->count; i++) {
        struct point from = outline->points[i / 4];
        struct point to = outline->points[outline->band ? i / 4 ^ 1 : (i / 4 + 1) % outline->count];
        double ahead = point_distance(from, to) * (double)(i % 4) / 4;
        struct box box = box_around(point_along(from, to, ahead, 0), width, 1.6 * size);
        double penalty = 40 * room_clutter(&sheet->room, box_grown(box, 2)) + box.top +
                         PENALTY_COVERING * touches_other_region(sheet, index, box) -
                         (i % 4 == 2 ? fabs(to.x - from.x) / 2 : 0);
        if (penalty < best.penalty)
            best = (struct place){i, box, penalty};
    }
    if (take_place(sheet, &best)) {
        svg_box(&sheet->svg, best.box, 0.8 * size,
                (struct pen){.stroke = color, .fill = sheet->svg.colors->ground, .width = 1.2});
        svg_text(&sheet->svg, box_middle(best.box), text,
                 (struct type){.size = size, .color = color, .is_bold = true});
    }
    return box_middle(best.box);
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

/* A word on a link stands near the share `wanted` of the way, and away from links that cross it. */
static void places_for_tag(const struct sheet *sheet, const struct topology_link *link,
                           const char *text, double wanted, struct place *places)
{
    struct point from = sheet->places[link->source], to = sheet->places[link->target];
    double size = 0.92 * sheet->size;

    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        double share = wanted + (shares[i] - 0.5) * (wanted == 0.5 ? 1 : 0.5);
        struct box box = box_around(point_along(from, to, share * point_distance(from, to), 0),
                                    type_width(text, size) + 0.6 * size, 1.25 * size);
        places[i] =
            (struct place){i, box,
                           room_clutter(&sheet->room, box) + 3 * (double)i +
                               PENALTY_STRANGER * is_on_other_link(sheet, link, box_grown(box, 1))};
    }
    qsort(places, COUNT_OF(shares), sizeof *places, best_first);
}

static void tag_link(struct sheet *sheet, const struct topology_link *link, const char *text,
                     double wanted, const char *color)
{
    struct place places[COUNT_OF(shares)];
    double size = 0.92 * sheet->size;

    places_for_tag(sheet, link, text, wanted, places);
    if (!take_place(sheet, places))
        return;
    sheet->crowded += places->penalty >= PENALTY_STRANGER;
    svg_box(&sheet->svg, places->box, 0.6 * size, (struct pen){.fill = sheet->svg.colors->ground});
    svg_text(&sheet->svg, box_middle(places->box), text,
             (struct type){.size = size, .color = color});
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

/* A caption runs beside a link, from the first corner of its box rightwards to the last. */
static void places_for_caption(const struct sheet *sheet, const struct topology_link *link,
                               double width, struct place *places, size_t count)
{
    struct point source = sheet->places[link->source], target = sheet->places[link->target];
    struct point from = source.x < target.x ? source : target,
                 to = source.x < target.x ? target : source;
    double size = 0.85 * sheet->size, length = point_distance(from, to);

    for (size_t i = 0; i < count; i++) {
        double middle = shares[i / 4] * length, aside = asides[i % 4] * size;
        struct point start = point_along(from, to, middle - width / 2, aside);
        struct point end = point_along(from, to, middle + width / 2, aside);
        places[i] =
            (struct place){i,
                           {start.x, start.y, end.x, end.y},
                           room_line_clutter(&sheet->room, start, end, 0.8 * size) + (double)i / 4};
    }
    qsort(places, count, sizeof *places, best_first);
}

static void caption_link(struct sheet *sheet, const struct topology_link *link, const char *text,
                         const char *color)
{
    struct place places[COUNT_OF(shares) * COUNT_OF(asides)] = {{.penalty = INFINITY}};
    double size = 0.85 * sheet->size, width = type_width(text, size);

    if (width <
        point_distance(sheet->places[link->source], sheet->places[link->target]) - sheet->radius)
        places_for_caption(sheet, link, width, places, COUNT_OF(places));
    sheet->left_out += isinf(places->penalty) != 0;
    if (isinf(places->penalty))
        return;
    struct point start = box_corner(places->box, 0), end = box_corner(places->box, 3);
    svg_text(&sheet->svg, point_along(start, end, width / 2, 0), text,
             (struct type){.size = size,
                           .color = color,
                           .has_halo = room_line_clutter(&sheet->room, start, end, size) > 0,
                           .angle = atan2(end.y - start.y, end.x - start.x)});
    room_take_line(&sheet->room, start, end, size, ROOM_TAKEN);
}

static void caption(struct sheet *sheet, const struct topology_link *link)
{
    bool runs_right = sheet->places[link->source].x < sheet->places[link->target].x;
    AUTO(buffer) impairments = {0};

    if (link->relation != RELATION_NONE)
        caption_link(sheet, link,
                     link->relation == RELATION_PEER                       ? "peers"
                     : (link->relation == RELATION_PROVIDER) == runs_right ? "pays →"
                                                                           : "← pays",
                     sheet->svg.colors->ink);
    scene_describe_link(sheet->scene, link, &impairments);
    if (impairments.length)
        caption_link(sheet, link, impairments.data, sheet->svg.colors->warning);
}

void labels_draw(struct sheet *sheet)
{
    const struct topology *topology = sheet->scene->topology;

    for (node_t router = 0; router < topology->names.count; router++)
        label_router(sheet, router);
    regions_draw(sheet);
    for (size_t i = 0; i < sheet->scene->region_count; i++)
        label_region(sheet, i);
    for (size_t i = 0; i < topology->link_count; i++)
        label_link(sheet, &topology->links[i]);
    for (size_t i = 0; !sheet->options->loads && i < topology->link_count; i++)
        caption(sheet, &topology->links[i]);
}

/* A hexadecimal digit for each, which is its index in the scene's list of that name. */
static void add_order(json_t *owner, const char *list, const struct place *places, size_t count)
{
    char digits[BEARINGS];

    for (size_t i = 0; i < count; i++)
        digits[i] = "0123456789abcdef"[places[i].number];
    json_object_set_new(owner, list, json_stringn(digits, count));
}

static void add_lists(json_t *scene)
{
    json_object_update_new(scene, json_pack("{s[] s[] s[]}", "sides", "shares", "asides"));
    for (int bearing = 0; bearing < BEARINGS; bearing++) {
        double angle = 2 * M_PI * bearing / BEARINGS;
        json_array_append_new(json_object_get(scene, "sides"),
                              json_pack("[fff]", angle, shift_at(angle).x, shift_at(angle).y));
    }
    for (size_t i = 0; i < COUNT_OF(shares); i++)
        json_array_append_new(json_object_get(scene, "shares"), json_real(shares[i]));
    for (size_t i = 0; i < COUNT_OF(asides); i++)
        json_array_append_new(json_object_get(scene, "asides"), json_real(asides[i]));
}

void labels_advise(struct sheet *sheet, json_t *scene)
{
    const struct topology *topology = sheet->scene->topology;
    struct place places[BEARINGS];

    add_lists(scene);
    ITEM_FOREACH (json_object_get(scene, "links"), i, each) {
        const struct topology_link *link = &topology->links[i];
        places_for_tag(sheet, link, "00", 0.5, places);
        add_order(each, "shares", places, COUNT_OF(shares));
        places_for_caption(sheet, link, 3 * sheet->size, places, COUNT_OF(asides));
        add_order(each, "asides", places, COUNT_OF(asides));
    }
    ITEM_FOREACH (json_object_get(scene, "nodes"), i, each) {
        /* A cost may follow the name. */
        double width = type_width(topology_name(topology, (node_t)i), sheet->size) + sheet->size;
        places_for_name(sheet, (node_t)i, width, places);
        take_place(sheet, places);
        sheet->name_boxes[i] = places->box;
        add_order(each, "sides", places, BEARINGS);
    }
    regions_draw(sheet);
    ITEM_FOREACH (json_object_get(scene, "regions"), i, each) {
        struct point at = point_plus(sheet->origin, label_region(sheet, i), 1 / sheet->scale);
        json_object_update_new(each, json_pack("{s[ff] sO*}", "at", at.x / sheet->scene->narrowing,
                                               -at.y, "band", sheet->outlines[i].band));
    }
}
