/* Works out costs and delays from what else the file says about a link. A direction that lacks the
 * figure is first given the cost 0, and then the metric's fallback. */
#include "common/network/settings.h"
#include "ctl/topology/rules.h"

#include <math.h>

#define EARTH_RADIUS_KM 6371.0
#define FIBRE_US_PER_KM 5
#define REFERENCE_RATE 100e9

struct measure {
    const char *figure;
    cost_t fallback; /* 0: the median of the links that have the figure */
};

/* A link without a delay, rate or loss runs unimpaired, so it is priced as a very good one. */
static const struct measure measures[] = {
    [METRIC_HOPS] = {"hop", COST_UNIT},       [METRIC_DELAY] = {"delay", 1},
    [METRIC_BANDWIDTH] = {"rate", COST_UNIT}, [METRIC_DISTANCE] = {"dist or coordinates", 0},
    [METRIC_RELIABILITY] = {"loss", 1},
};

bool metric_replaces_costs(int metric)
{
    return metric >= METRIC_HOPS && metric <= METRIC_RELIABILITY;
}

static cost_t clamped_cost(double figure)
{
    return FINE * (cost_t)(fmin(fmax(figure * COST_UNIT, 1), (double)COST_LINK_MAX) + 0.5);
}

static bool lies_on_globe(const struct topology *topology)
{
    for (size_t i = 0; i < topology->names.count; i++)
        if (fabs(topology->nodes[i].x) > 360 || fabs(topology->nodes[i].y) > 90)
            return false;
    return true;
}

/* The haversine formula. */
static double great_circle(const struct topology_node *a, const struct topology_node *b)
{
    const double radians = M_PI / 180;
    double north = sin((b->y - a->y) * radians / 2), east = sin((b->x - a->x) * radians / 2);
    double haversine = north * north + cos(a->y * radians) * cos(b->y * radians) * east * east;

    return 2 * EARTH_RADIUS_KM * asin(sqrt(fmin(haversine, 1)));
}

/* Negative if the file does not tell. */
static double link_length(const struct topology *topology, const struct topology_link *link,
                          bool on_globe)
{
    const struct topology_node *a = &topology->nodes[link->source];
    const struct topology_node *b = &topology->nodes[link->target];

    if (link->distance > 0)
        return link->distance;
    if (!a->has_position || !b->has_position)
        return -1;
    return on_globe ? great_circle(a, b) : hypot(a->x - b->x, a->y - b->y);
}

bool derive_delays(struct draft *draft)
{
    const struct topology *topology = draft->topology;
    bool on_globe = lies_on_globe(topology);

    draft->line = 0;
    for (size_t i = 0; draft->options->delays_by_distance && i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        double length = link_length(topology, link, on_globe);
        if (link->forward.delay || link->reverse.delay)
            continue;
        if (length < 0 || (!on_globe && link->distance <= 0))
            return draft_fail(
                draft,
                "--delay-from distance: link %s–%s has no \"dist\" in kilometres, and %s; "
                "give it that or a \"delay\"",
                ENDS_OF(draft, link),
                length < 0 ? "an end has no position" : "the positions are not degrees");
        AUTO_FREE char *delay = text_format("%.0fus", length * FIBRE_US_PER_KM);
        if (!link_quality_set(&link->forward, "delay", delay, draft->error))
            return fail_at(draft->error, "--delay-from distance: link %s–%s", ENDS_OF(draft, link));
        link->reverse.delay = link->forward.delay;
    }
    return true;
}

static cost_t measured_cost(int metric, const struct link_quality *quality, double length)
{
    switch (metric) {
    case METRIC_DELAY:
        return quality->delay ? clamped_cost((double)quality->delay / MILLISECOND) : 0;
    case METRIC_BANDWIDTH:
        return quality->rate ? clamped_cost(REFERENCE_RATE / (double)quality->rate) : 0;
    case METRIC_DISTANCE:
        return length < 0 ? 0 : clamped_cost(length);
    case METRIC_RELIABILITY:
        /* Chances of arrival multiply along a path, so their logarithms add up. */
        return quality->loss ? clamped_cost(-1000 * log1p(-(double)quality->loss / LOSS_ALL)) : 0;
    default:
        return COST_UNIT * FINE;
    }
}

static void measure_links(int metric, struct topology *topology)
{
    bool on_globe = lies_on_globe(topology);

    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        double length = metric == METRIC_DISTANCE ? link_length(topology, link, on_globe) : 0;
        link->forward.cost = measured_cost(metric, &link->forward, length);
        link->reverse.cost = measured_cost(metric, &link->reverse, length);
    }
}

/* 0 if no link has a cost. */
static cost_t median_cost(const struct topology *topology)
{
    AUTO_FREE double *costs = allocate(2 * topology->link_count + 1, sizeof *costs);
    size_t count = 0;

    for (size_t i = 0; i < 2 * topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i / 2];
        costs[count] = (double)(i % 2 ? link->reverse.cost : link->forward.cost);
        count += costs[count] > 0;
    }
    numbers_sort(costs, count);
    cost_t median = (cost_t)costs[count / 2];
    return median;
}

static void fill_gaps(struct draft *draft, const struct measure *measure, cost_t median)
{
    cost_t fallback = !median             ? COST_UNIT * FINE
                      : measure->fallback ? measure->fallback * FINE
                                          : median;
    struct tally lacking = {0};

    for (size_t i = 0; i < draft->topology->link_count; i++) {
        struct topology_link *link = &draft->topology->links[i];
        if (!link->forward.cost || !link->reverse.cost)
            tally_add(&lacking, 0, ENDS_OF(draft, link));
        link->forward.cost = link->forward.cost ? link->forward.cost : fallback;
        link->reverse.cost = link->reverse.cost ? link->reverse.cost : fallback;
    }
    AUTO_FREE char *rest =
        text_format(" with no %s the fallback cost %s%s", measure->figure,
                    cost_text((fallback + FINE / 2) / FINE).text,
                    median && !measure->fallback ? ", the median of the others" : "");
    draft_note_tally(draft, &lacking, "gave", "link", rest);
}

bool apply_metric(struct draft *draft)
{
    const struct measure chosen = {draft->options->cost_from, 0};

    draft->line = 0;
    if (metric_replaces_costs(draft->metric))
        measure_links(draft->metric, draft->topology);
    else if (!chosen.figure)
        return true;
    cost_t median = median_cost(draft->topology);
    if (chosen.figure && !median && draft->topology->link_count)
        return draft_fail(draft, "no link has the attribute \"%s\" that --cost-from names%s",
                          chosen.figure, buffer_text(&draft->near_key));
    fill_gaps(draft, chosen.figure ? &chosen : &measures[draft->metric], median);
    return true;
}
