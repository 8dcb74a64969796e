/* Adaptive link costs. Once in each `measure` interval every link gets a reading:
 *
 *   load            1 + 9 x the share of its rate in use, which multiplies its configured cost
 *   measured-delay  1 + the mean wait in its queue, in milliseconds. The rest of the cost is its
 *                   latency: half the quickest round trip of the last few trains of probes
 *
 * Without damping the cost is the reading. Traffic then flees the link that it has made dear, which
 * makes that link cheap again. With damping readings are averaged, small changes are ignored, and a
 * cost falls only after a hold; a link whose load came straight back is held far longer. */
#include "common/base/memory.h"
#include "routerd/link/emulation.h"
#include "routerd/routing/protocol.h"

enum { FULL_LOAD_FACTOR = 10, PROBES = 3, TRAINS = 3, SHORT_HOLD = 10, LONG_HOLD = 300 };

/* Stands in for the rate of a link that has none. */
#define NOMINAL_RATE 100e6

struct gauge {
    double in_force; /* the reading that the cost is made of; at least 1 */
    double average;
    unsigned low_for;    /* readings in a row that call for a lower cost */
    unsigned since_fall; /* readings, up to SHORT_HOLD */
    bool holds_long;
    bool is_moving;
    unsigned unsure; /* readings still to be waited for, as the link is new or has changed */

    usec_t read_at;
    struct link_counts counts; /* at that time */
    usec_t delay;              /* as configured */

    unsigned probes_left;
    usec_t probed_at;
    usec_t quickest;
    usec_t recent[TRAINS]; /* latencies, the latest first */
    usec_t latency;        /* in force */
    bool must_probe;
    bool must_reply;
};

struct metric_state {
    struct router *router;
    struct gauge *gauges; /* by port; NULL unless the metric is adaptive */
    size_t capacity;
    struct timer tick;
};

static bool measures_delay(const struct router *router)
{
    return router->config.settings.metric == METRIC_MEASURED_DELAY;
}

/* NULL if the link is not being measured. */
static struct gauge *gauge_of(const struct metric_state *metric, const struct neighbor *neighbor)
{
    return settings_are_adaptive(&metric->router->config.settings) && neighbor_is_up(neighbor)
               ? &metric->gauges[neighbor->port]
               : NULL;
}

static void set_cost(struct neighbor *neighbor, const struct gauge *gauge)
{
    double milliseconds = (double)gauge->latency / MILLISECOND + gauge->in_force - 1;
    double cost = measures_delay(neighbor->router)
                      ? (milliseconds > 1 ? milliseconds : 1) * COST_UNIT
                      : gauge->in_force * (double)neighbor->config.quality.cost;

    neighbor->cost = cost < (double)COST_LINK_MAX ? (cost_t)(cost + 0.5) : COST_LINK_MAX;
}

/* The reading for what was sent since the last one, if that took `period`. */
static double read_load(const struct neighbor *neighbor, const struct gauge *gauge, usec_t period)
{
    double rate =
        neighbor->config.quality.rate ? (double)neighbor->config.quality.rate : NOMINAL_RATE;
    double bits = 8 * (double)(link_counts(neighbor)->bytes_sent - gauge->counts.bytes_sent);
    double share = bits * SECOND / (double)(period + 1) / rate;

    return 1 + (FULL_LOAD_FACTOR - 1) * (share < 1 ? share : 1);
}

static double read_queue(const struct neighbor *neighbor, const struct gauge *gauge)
{
    const struct link_counts *counts = link_counts(neighbor);
    uint64_t packets = counts->packets_sent - gauge->counts.packets_sent;
    double waited = (double)(counts->waiting_time - gauge->counts.waiting_time);

    return 1 + (packets ? waited / (double)packets / MILLISECOND : 0);
}

/* Anything less is more likely the machine's scheduler than the link. */
static bool latencies_differ(usec_t measured, usec_t in_force)
{
    return llabs(measured - in_force) > MILLISECOND + in_force / 20;
}

static void follow_latency(struct gauge *gauge)
{
    usec_t least = gauge->quickest / 2;

    memmove(gauge->recent + 1, gauge->recent, (TRAINS - 1) * sizeof *gauge->recent);
    gauge->recent[0] = least;
    for (size_t i = 1; i < TRAINS; i++)
        if (gauge->recent[i] < least)
            least = gauge->recent[i];
    if (latencies_differ(least, gauge->latency))
        gauge->latency = least;
}

static bool is_clearly_above(double a, double b, bool by_wide_margin)
{
    return a > b * (by_wide_margin ? 1.2 : 1.05);
}

static double follow_damped(struct gauge *gauge, double reading)
{
    gauge->average = (gauge->average + reading) / 2;
    gauge->since_fall += gauge->since_fall < SHORT_HOLD;
    /* Once begun, a hold runs on unless the load is really back, so noise cannot keep restarting
     * it. */
    bool is_low = is_clearly_above(gauge->in_force, gauge->average, !gauge->low_for) ||
                  (reading == 1 && gauge->in_force > 1);
    gauge->low_for = is_low ? gauge->low_for + 1 : 0;
    if (is_clearly_above(gauge->average, gauge->in_force, true)) {
        gauge->holds_long |= gauge->since_fall < SHORT_HOLD;
        return gauge->average;
    }
    if (gauge->low_for < (gauge->holds_long ? LONG_HOLD : SHORT_HOLD))
        return gauge->in_force;
    gauge->low_for = gauge->since_fall = 0;
    gauge->holds_long = false;
    return reading == 1 ? 1 : gauge->average;
}

static double follow(struct gauge *gauge, double reading, bool damped)
{
    if (damped)
        return follow_damped(gauge, reading);
    bool differs = is_clearly_above(reading, gauge->in_force, false) ||
                   is_clearly_above(gauge->in_force, reading, false);
    return differs || reading == 1 ? reading : gauge->in_force;
}

static bool would_rise(const struct gauge *gauge, double reading, bool damped)
{
    return is_clearly_above(damped ? (gauge->average + reading) / 2 : reading, gauge->in_force,
                            damped);
}

/* One slow train is no news, unless the link is. */
static bool latency_may_rise(const struct gauge *gauge)
{
    return latencies_differ(gauge->recent[0], gauge->latency) &&
           (gauge->unsure || latencies_differ(gauge->recent[1], gauge->latency));
}

static void take_reading(struct neighbor *neighbor, struct gauge *gauge)
{
    struct router *router = neighbor->router;
    bool damped = router->config.settings.damping;
    double reading = measures_delay(router)
                         ? read_queue(neighbor, gauge)
                         : read_load(neighbor, gauge, router->now - gauge->read_at);
    cost_t before = neighbor->cost;

    gauge->read_at = router->now;
    gauge->counts = *link_counts(neighbor);
    gauge->in_force = follow(gauge, reading, damped);
    set_cost(neighbor, gauge);
    gauge->is_moving =
        neighbor->cost != before || would_rise(gauge, reading, damped) || latency_may_rise(gauge);
    gauge->unsure -= gauge->unsure > 0;
    if (neighbor->cost == before)
        return;
    report_notice(router, "link to %s is measured to cost %s", neighbor->config.name,
                  cost_text(neighbor->cost).text);
    router->protocol->feature.reconfigured(feature_state(router, FEATURE_ROUTING));
}

static void begin_probing(const struct neighbor *neighbor, struct gauge *gauge)
{
    gauge->probes_left = PROBES;
    gauge->quickest = NEVER;
    gauge->probed_at = neighbor->router->now;
    gauge->must_probe = true;
}

static void tick(void *state)
{
    struct metric_state *metric = state;
    struct router *router = metric->router;
    usec_t interval = router->config.settings.measure;

    NEIGHBOR_FOREACH (neighbor, router) {
        struct gauge *gauge = gauge_of(metric, neighbor);
        if (gauge && !measures_delay(router))
            take_reading(neighbor, gauge);
        else if (gauge && !gauge->probes_left)
            begin_probing(neighbor, gauge);
    }
    /* All routers of a machine measure together, which is what makes undamped costs swing. */
    if (settings_are_adaptive(&router->config.settings))
        timer_set(&router->timers, &metric->tick,
                  (router->now + interval / 2) / interval * interval + interval);
}

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    struct metric_state *metric = state;
    struct router *router = metric->router;
    usec_t delay = neighbor->config.quality.delay;

    if (!settings_are_adaptive(&router->config.settings))
        return;
    RESERVE(metric->gauges, metric->capacity, router->neighbor_count);
    struct gauge *gauge = &metric->gauges[neighbor->port];
    *gauge = (struct gauge){.in_force = 1,
                            .average = 1,
                            .since_fall = SHORT_HOLD,
                            .read_at = router->now,
                            .counts = *link_counts(neighbor),
                            .delay = delay};
    if (measures_delay(router)) {
        for (size_t i = 0; i < TRAINS; i++)
            gauge->recent[i] = gauge->latency = delay;
        gauge->unsure = 1;
        begin_probing(neighbor, gauge);
    }
    set_cost(neighbor, gauge);
    timer_set_by(&router->timers, &metric->tick, router->now + router->config.settings.measure);
}

static void follow_config(void *state)
{
    struct metric_state *metric = state;

    NEIGHBOR_FOREACH (neighbor, metric->router) {
        struct gauge *gauge = gauge_of(metric, neighbor);
        if (!gauge)
            continue;
        set_cost(neighbor, gauge);
        /* The first reading may come before the far end has changed too. */
        if (measures_delay(metric->router) && gauge->delay != neighbor->config.quality.delay)
            gauge->unsure = 2;
        gauge->delay = neighbor->config.quality.delay;
    }
}

static void send_if_due(struct neighbor *neighbor, bool *due, const char *message)
{
    if (!*due || !channel_has_room(&neighbor->channel))
        return;
    *due = false;
    channel_send(neighbor, MESSAGE_REFRESH, message, strlen(message));
}

static void settle(void *state)
{
    struct metric_state *metric = state;

    if (!measures_delay(metric->router))
        return;
    NEIGHBOR_FOREACH (neighbor, metric->router) {
        struct gauge *gauge = gauge_of(metric, neighbor);
        if (!gauge)
            continue;
        if (gauge->must_probe)
            gauge->probed_at = metric->router->now;
        send_if_due(neighbor, &gauge->must_reply, "{\"type\":\"probe_reply\"}");
        send_if_due(neighbor, &gauge->must_probe, "{\"type\":\"probe\"}");
    }
}

static bool receive_probe(void *state, struct neighbor *from, const struct token *message)
{
    struct gauge *gauge = gauge_of(state, from);

    (void)message;
    if (gauge)
        gauge->must_reply = true;
    return true;
}

static bool receive_reply(void *state, struct neighbor *from, const struct token *message)
{
    struct gauge *gauge = gauge_of(state, from);

    (void)message;
    if (!gauge || !gauge->probes_left || gauge->must_probe)
        return true;
    usec_t round_trip = from->router->now - gauge->probed_at;
    if (round_trip < gauge->quickest)
        gauge->quickest = round_trip;
    gauge->must_probe = --gauge->probes_left > 0;
    if (gauge->must_probe)
        return true;
    follow_latency(gauge);
    take_reading(from, gauge);
    return true;
}

static bool is_about_to_change(const struct neighbor *neighbor, const struct gauge *gauge)
{
    const struct router *router = neighbor->router;
    bool damped = router->config.settings.damping;

    /* A neighbour that does not answer probes keeps the cost that it has. */
    if (gauge->probes_left && router->now - gauge->probed_at > neighbor->peer_dead)
        return false;
    if (gauge->unsure || gauge->is_moving || (gauge->low_for && !gauge->holds_long))
        return true;
    if (measures_delay(router))
        return false;
    usec_t elapsed = router->now - gauge->read_at;
    usec_t interval = router->config.settings.measure;
    double at_least = read_load(neighbor, gauge, elapsed > interval ? elapsed : interval);
    bool has_fallen_idle = at_least == 1 && gauge->in_force > 1 && !gauge->holds_long;
    return has_fallen_idle || would_rise(gauge, at_least, damped);
}

static const char *busy(void *state)
{
    const struct metric_state *metric = state;

    NEIGHBOR_FOREACH (neighbor, metric->router) {
        const struct gauge *gauge = gauge_of(metric, neighbor);
        if (gauge && is_about_to_change(neighbor, gauge))
            return "adjusting a link's cost to its measurements";
    }
    return NULL;
}

static void start(void *state)
{
    struct metric_state *metric = state;

    metric->tick = (struct timer){.fire = tick, .owner = metric};
}

static void stop(void *state)
{
    struct metric_state *metric = state;

    free(metric->gauges);
}

static const struct message_handler messages[] = {
    {"probe", receive_probe}, {"probe_reply", receive_reply}, {0}};

const struct feature metric_feature = {.size = sizeof(struct metric_state),
                                       .start = start,
                                       .stop = stop,
                                       .neighbor_up = neighbor_came_up,
                                       .reconfigured = follow_config,
                                       .settle = settle,
                                       .busy = busy,
                                       .messages = messages};
