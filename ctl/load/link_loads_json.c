#include "common/base/memory.h"
#include "ctl/load/link_loads.h"

#include <stdio.h>

enum { LOSSES_LISTED = 1000 };

static double denoised(double figure)
{
    char text[32];

    snprintf(text, sizeof text, "%.10g", figure);
    return strtod(text, NULL);
}

json_t *load_figure(double figure)
{
    return json_real(denoised(figure));
}

struct ranked {
    double key;
    size_t index;
};

static int greatest_first(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;

    return a->key != b->key ? (a->key < b->key) - (a->key > b->key)
                            : (a->index > b->index) - (a->index < b->index);
}

static json_t *list_lanes(const struct link_loads *loads, const double *measured)
{
    const struct topology *topology = loads->topology;
    AUTO_FREE struct ranked *lanes = allocate(loads->lane_count, sizeof *lanes);
    json_t *list = json_array();

    for (size_t lane = 0; lane < loads->lane_count; lane++)
        lanes[lane] = (struct ranked){denoised(lane_utilization(loads, lane)), lane};
    qsort(lanes, loads->lane_count, sizeof *lanes, greatest_first);
    for (size_t i = 0; i < loads->lane_count; i++) {
        size_t lane = lanes[i].index;
        double capacity = loads->capacity[lane];
        json_array_append_new(
            list,
            json_pack("{ss ss so sf so? so* so*}", "source", lane_name(topology, lane, false),
                      "target", lane_name(topology, lane, true), "mbit",
                      load_figure(loads->mbit[lane]), "utilization", lanes[i].key, "capacity_mbit",
                      capacity > 0 ? load_figure(capacity) : NULL, "measured_mbit",
                      measured ? load_figure(measured[lane]) : NULL, "measured_utilization",
                      measured ? load_figure(capacity > 0 ? measured[lane] / capacity : 0) : NULL));
    }
    return list;
}

static json_t *list_losses(const struct link_loads *loads)
{
    const struct names *routers = &loads->demands->routers;
    AUTO_FREE struct ranked *losses = allocate(loads->loss_count, sizeof *losses);
    json_t *list = json_array();

    for (size_t i = 0; i < loads->loss_count; i++)
        losses[i] = (struct ranked){loads->losses[i].mbit, i};
    qsort(losses, loads->loss_count, sizeof *losses, greatest_first);
    for (size_t i = 0; i < loads->loss_count && i < LOSSES_LISTED; i++) {
        const struct lost_demand *loss = &loads->losses[losses[i].index];
        json_array_append_new(
            list, json_pack("{ss ss so ss}", "source", names_text(routers, loss->demand->source),
                            "target", names_text(routers, loss->demand->target), "mbit",
                            load_figure(loss->mbit), "cause", fate_words[loss->fate]));
    }
    return list;
}

json_t *link_loads_summary(const struct link_loads *loads)
{
    const struct topology *topology = loads->topology;
    json_t *fullest = loads->peak > 0
                          ? json_pack("[ss]", lane_name(topology, loads->fullest, false),
                                      lane_name(topology, loads->fullest, true))
                          : NULL;

    return json_pack("{so so? so so}", "max_utilization", load_figure(loads->peak), "fullest",
                     fullest, "overload_mbit", load_figure(loads->overload), "lost_mbit",
                     load_figure(loads->lost));
}

json_t *link_loads_to_json(const struct link_loads *loads, const double *measured)
{
    json_t *result = link_loads_summary(loads);

    json_object_update_new(
        result, json_pack("{so so* so so}", "demand_mbit", load_figure(loads->demands->total),
                          "unseen_mbit", loads->unseen > 0 ? load_figure(loads->unseen) : NULL,
                          "lost", list_losses(loads), "links", list_lanes(loads, measured)));
    return result;
}
