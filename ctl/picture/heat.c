/* Loads on a map. Each half of a link shows the traffic that leaves the router at its end. */
#include "common/base/memory.h"
#include "ctl/picture/sheet.h"

static const struct level {
    double above;      /* a utilisation */
    double width;      /* in lines */
    const char *color; /* as the page calls it */
    const char *words;
} levels[] = {{-1, 1, "link", "up to 50% used"},
              {0.5, 2, "accent", "up to 80%"},
              {0.8, 3, "warning", "up to 100%"},
              {1 + 1e-9, 4.5, "bad", "overflowing"}};

static size_t level_of(double utilization)
{
    size_t level = COUNT_OF(levels) - 1;

    while (utilization <= levels[level].above)
        level--;
    return level;
}

json_t *heat_add_to_json(json_t *loads)
{
    ITEM_FOREACH (json_object_get(loads, "links"), i, lane) {
        const struct level *level = &levels[level_of(member_number(lane, "utilization"))];
        json_object_update_new(lane,
                               json_pack("{ss sf}", "color", level->color, "width", level->width));
    }
    return loads;
}

static struct pen pen_of_level(const struct sheet *sheet, size_t level)
{
    const struct palette *colors = sheet->svg.colors;
    const char *strokes[] = {colors->link, colors->accent, colors->warning, colors->bad};

    return (struct pen){.stroke = strokes[level], .width = levels[level].width * sheet->line};
}

struct pen heat_pen(const struct sheet *sheet, size_t lane)
{
    return pen_of_level(sheet, level_of(lane_utilization(sheet->options->loads, lane)));
}

void heat_draw_link(struct sheet *sheet, size_t link)
{
    const struct topology *topology = sheet->scene->topology;

    for (size_t lane = 2 * link; lane < 2 * link + 2; lane++) {
        struct point from = sheet->places[lane_end(topology, lane, false)];
        struct point to = sheet->places[lane_end(topology, lane, true)];
        svg_line(&sheet->svg, from, point_along(from, to, point_distance(from, to) / 2, 0),
                 heat_pen(sheet, lane));
    }
}

void heat_draw_legend(struct sheet *sheet, struct point *at)
{
    sheet_explain(sheet, at, 0, "each half of a link: the traffic that leaves that end");
    for (size_t level = 0; level < COUNT_OF(levels); level++) {
        svg_line(&sheet->svg, *at, (struct point){at->x + 36, at->y}, pen_of_level(sheet, level));
        sheet_explain(sheet, at, 46, levels[level].words);
    }
}
