#include "ctl/picture/layout.h"

#include "common/base/memory.h"
#include "ctl/picture/untangle.h"
#include "ctl/topology/graph.h"

/* The length of a link where nothing else says so. */
#define UNIT_DEFAULT 100.0
/* In such lengths: how near a router that has been given its place may stand to a link. */
#define LINK_ROOM 0.2

/* Finding a place for one more router looks at all the others, up to PLACINGS_MAX times in all. */
enum { BEARINGS = 24, PLACINGS_MAX = 4000000 };

struct layout {
    const struct topology *topology;
    size_t count;
    struct point *places; /* already narrowed */
    bool *is_placed;
    double unit; /* the length of an ordinary link */
};

static struct box extent_of(const struct layout *layout)
{
    struct box extent = BOX_EMPTY;

    for (node_t node = 0; node < layout->count; node++)
        if (layout->is_placed[node])
            extent = box_union(extent, box_around(layout->places[node], 0, 0));
    return extent;
}

/* The median link; without links, the distance that routers would have in a grid. */
static double ordinary_length(const struct layout *layout)
{
    AUTO_FREE double *lengths = allocate(layout->topology->link_count, sizeof *lengths);
    struct box extent = extent_of(layout);
    size_t count = 0;

    for (size_t i = 0; i < layout->topology->link_count; i++) {
        const struct topology_link *link = &layout->topology->links[i];
        lengths[count] = point_distance(layout->places[link->source], layout->places[link->target]);
        count += layout->is_placed[link->source] && layout->is_placed[link->target] &&
                 lengths[count] > 0;
    }
    numbers_sort(lengths, count);
    double length = count ? lengths[count / 2]
                          : fmax(extent.right - extent.left, extent.bottom - extent.top) /
                                sqrt((double)layout->count);
    return length > 1e-9 ? length : UNIT_DEFAULT;
}

/* Takes the positions, unless too few routers have one or all have the same. */
static bool take_positions(struct layout *layout)
{
    size_t placed = 0;

    for (node_t node = 0; node < layout->count; node++) {
        const struct topology_node *details = &layout->topology->nodes[node];
        layout->places[node] = (struct point){details->x, details->y};
        placed += layout->is_placed[node] = details->has_position;
    }
    struct box extent = extent_of(layout);
    return 2 * placed >= layout->count &&
           (layout->count - placed) * layout->count <= PLACINGS_MAX &&
           (placed == 1 || extent.right > extent.left || extent.bottom > extent.top);
}

/* Mostly whole numbers are taken for a drawing. */
static bool is_globe(const struct layout *layout)
{
    size_t whole = 0, placed = 0;

    for (node_t node = 0; node < layout->count; node++) {
        struct point place = layout->places[node];
        if (!layout->is_placed[node])
            continue;
        if (fabs(place.x) > 180 || fabs(place.y) > 90)
            return false;
        whole += place.x == round(place.x) && place.y == round(place.y);
        placed++;
    }
    return 2 * whole < placed;
}

/* Links crowd the middle of a map, so the way out is worth something too. */
static struct point emptiest_near(const struct layout *layout, struct point anchor, double unit)
{
    struct point middle = box_middle(extent_of(layout)), best = anchor;
    double most = -1;

    for (int bearing = 0; bearing < BEARINGS; bearing++) {
        struct point place = point_around(anchor, unit, 2 * M_PI * bearing / BEARINGS);
        double room = INFINITY;
        for (node_t other = 0; other < layout->count; other++)
            if (layout->is_placed[other])
                room = fmin(room, point_distance(place, layout->places[other]));
        room += point_distance(place, middle) / 2;
        if (room > most) {
            most = room;
            best = place;
        }
    }
    return best;
}

/* Each goes beside the nearest router that has a place, or else at the right edge. */
static void place_the_rest(struct layout *layout, double unit)
{
    AUTO_FREE cost_t *hops = allocate(layout->count, sizeof *hops);
    AUTO(graph) graph = {0};

    graph_build_planned(&graph, layout->topology);
    graph_count_hops(&graph);
    for (node_t node = 0; node < layout->count; node++) {
        node_t anchor = NO_NODE;
        if (layout->is_placed[node])
            continue;
        graph_costs_to(&graph, node, hops);
        for (node_t other = 0; other < layout->count; other++)
            if (layout->is_placed[other] && (anchor == NO_NODE || hops[other] < hops[anchor] ||
                                             (hops[other] == hops[anchor] &&
                                              layout->places[other].x > layout->places[anchor].x)))
                anchor = other;
        layout->places[node] = emptiest_near(layout, layout->places[anchor], unit);
        layout->is_placed[node] = true;
    }
}

static double distance_moved(const void *context, node_t router, const struct point *places)
{
    const struct layout *given = context;

    return point_distance(given->places[router], places[router]) / given->unit;
}

static void clear_links_of_routers(struct layout *layout)
{
    struct layout given = *layout;

    given.places = allocate(layout->count, sizeof *given.places);
    memcpy(given.places, layout->places, layout->count * sizeof *given.places);
    untangle_crowded(&(struct tangle){layout->topology, layout->places, LINK_ROOM * layout->unit,
                                      0.5, distance_moved, &given});
    free(given.places);
}

/* Degrees of longitude shrink away from the equator. A drawing is left as its author made it, as
 * long as its routers touch neither each other nor others' links. */
static void follow_positions(struct scene *scene, struct layout *layout)
{
    bool on_globe = is_globe(layout);

    if (on_globe)
        scene->narrowing = fmax(0.1, cos(box_middle(extent_of(layout)).y * M_PI / 180));
    for (node_t node = 0; node < layout->count; node++)
        layout->places[node].x *= scene->narrowing;
    scene->unit = layout->unit = ordinary_length(layout);
    place_the_rest(layout, scene->unit);
    bool is_few = can_untangle(layout->topology);
    spread(layout->places, layout->count,
           scene->unit * (!on_globe ? 0.25
                          : is_few  ? 0.6
                                    : ROOM_IN_A_CROWD));
    if (is_few)
        clear_links_of_routers(layout);
}

/* In whole numbers, so that the map stays the same when they are saved as positions. */
static void follow_hops(struct scene *scene, struct layout *layout)
{
    place_by_hops(scene, layout->places);
    for (node_t node = 0; node < layout->count; node++) {
        struct point *place = &layout->places[node];
        *place = (struct point){round(place->x * UNIT_DEFAULT), round(place->y * UNIT_DEFAULT)};
        layout->is_placed[node] = true;
    }
    scene->unit = ordinary_length(layout);
}

void lay_out(struct scene *scene)
{
    size_t count = scene->topology->names.count;
    struct layout layout = {scene->topology, count, allocate(count, sizeof *layout.places),
                            allocate(count, sizeof *layout.is_placed), 0};

    scene->narrowing = 1;
    scene->unit = UNIT_DEFAULT;
    scene->follows_positions = count == 0 || take_positions(&layout);
    if (count)
        (scene->follows_positions ? follow_positions : follow_hops)(scene, &layout);
    for (node_t node = 0; node < count; node++)
        scene->routers[node].at =
            (struct point){layout.places[node].x / scene->narrowing, layout.places[node].y};
    free(layout.places);
    free(layout.is_placed);
}
