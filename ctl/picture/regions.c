/* An area or AS is the rounded hull of its routers and their names. Where that would take in a
 * stranger, it is a band along its own links instead. */
#include "common/base/memory.h"
#include "ctl/picture/sheet.h"

/* Only a small region takes in its names; a large one would swell into its neighbours. */
enum { CORNERS = 40, SMALL = 8 };

static int compare_points(const void *a, const void *b)
{
    const struct point *first = a, *second = b;

    if (first->x != second->x)
        return first->x < second->x ? -1 : 1;
    return (first->y > second->y) - (first->y < second->y);
}

/* Andrew's monotone chain: there along one side, and back along the other. */
static struct outline hull_of(struct point *points, size_t count)
{
    struct outline hull = {.points = allocate(2 * count, sizeof *hull.points)};

    qsort(points, count, sizeof *points, compare_points);
    for (int side = 0; side < 2; side++) {
        size_t first = hull.count;
        for (size_t i = 0; i < count; i++) {
            struct point next = points[side ? count - 1 - i : i];
            while (hull.count >= first + 2 &&
                   point_side(hull.points[hull.count - 2], hull.points[hull.count - 1], next) <= 0)
                hull.count--;
            hull.points[hull.count++] = next;
        }
        hull.count--;
    }
    return hull;
}

bool outline_encloses(const struct outline *outline, struct point point)
{
    for (size_t i = 0; i < outline->count; i++)
        if (point_side(outline->points[i], outline->points[(i + 1) % outline->count], point) < 0)
            return false;
    return true;
}

static bool encloses_stranger(const struct sheet *sheet, const struct region *region,
                              const struct outline *hull)
{
    size_t inside = 0;

    for (node_t node = 0; region->count > 1 && node < sheet->scene->topology->names.count; node++)
        inside += outline_encloses(hull, sheet->places[node]);
    return inside > region->count;
}

static struct outline draw_band(struct sheet *sheet, const struct region *region, struct pen pen)
{
    const struct topology *topology = sheet->scene->topology;
    json_t *band = json_array();

    for (size_t i = 0; i < region->count; i++)
        json_array_append_new(band, json_pack("[ii]", region->members[i], region->members[i]));
    for (size_t i = 0; i < topology->link_count; i++)
        if (region_has_link(sheet->scene, region, &topology->links[i]))
            json_array_append_new(
                band, json_pack("[ii]", topology->links[i].source, topology->links[i].target));
    size_t count = 2 * json_array_size(band);
    struct point *ends = allocate(count, sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[i] =
            sheet->places[json_integer_value(json_array_get(json_array_get(band, i / 2), i % 2))];
    svg_path(&sheet->svg, ends, count, 2, pen);
    return (struct outline){ends, count, band};
}

static void add_ring(struct outline *rings, struct point middle, double radius)
{
    for (int corner = 0; corner < CORNERS; corner++)
        rings->points[rings->count++] = point_around(middle, radius, 2 * M_PI * corner / CORNERS);
}

static struct outline draw_region(struct sheet *sheet, size_t index)
{
    const struct region *region = &sheet->scene->regions[index];
    const char *color = sheet->svg.colors->regions[region->color];
    double margin = sheet->radius + sheet->size * 1.5;
    bool takes_names = !sheet->names_fit_inside && region->count <= SMALL;
    struct outline rings = {.points = allocate(region->count * 5 * CORNERS, sizeof *rings.points)};

    for (size_t i = 0; i < region->count; i++) {
        node_t member = region->members[i];
        add_ring(&rings, sheet->places[member], margin);
        for (int corner = 0; takes_names && corner < 4; corner++)
            add_ring(&rings, box_corner(sheet->name_boxes[member], corner), 1.05 * sheet->size);
    }
    struct outline hull = hull_of(rings.points, rings.count);
    free(rings.points);
    if (encloses_stranger(sheet, region, &hull)) {
        free(hull.points);
        return draw_band(
            sheet, region,
            (struct pen){.stroke = color, .width = 1.6 * margin, .stroke_opacity = 0.16});
    }
    svg_path(&sheet->svg, hull.points, hull.count, hull.count,
             (struct pen){.stroke = color,
                          .fill = color,
                          .width = 1.2,
                          .stroke_opacity = 0.6,
                          .fill_opacity = 0.09});
    return hull;
}

void regions_draw(struct sheet *sheet)
{
    AUTO(buffer) above = sheet->svg.body;

    sheet->svg.body = (struct buffer){0};
    for (size_t i = 0; i < sheet->scene->region_count; i++)
        sheet->outlines[i] = draw_region(sheet, i);
    buffer_add_text(&sheet->svg.body, buffer_text(&above));
}
