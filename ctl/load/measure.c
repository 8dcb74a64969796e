#include "ctl/load/measure.h"

#include "common/base/memory.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/model/model.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <math.h>

/* Times that a packet crosses a link, in a second: a small part of what one core forwards. */
#define CROSSINGS_A_SECOND 40000.0
#define LINK_SHARE 0.5
#define LOOK_INTERVAL (100 * MILLISECOND)

enum { PACKET_BYTES = 100 };

struct trial {
    struct lab *lab;
    const struct snapshot *snapshot;
    const struct link_loads *loads;
    usec_t duration;
    json_int_t id;
    double packets_a_mbit; /* over the whole duration */
    struct error *error;
};

static json_int_t count_at(const json_t *object, const char *inner, const char *key)
{
    return member_count(json_object_get(object, inner), key);
}

/* Packets a second for each Mbit/s of demand. */
static double choose_pace(const struct link_loads *loads)
{
    double crossings = loads->demands->total, pace = INFINITY;

    for (size_t lane = 0; lane < loads->lane_count; lane++) {
        uint64_t rate = lane_rate(loads->topology, lane);
        crossings += loads->mbit[lane];
        if (rate && loads->mbit[lane] > 0)
            pace = fmin(pace, LINK_SHARE * (double)rate / (8 * PACKET_BYTES) / loads->mbit[lane]);
    }
    return fmin(pace, CROSSINGS_A_SECOND / crossings);
}

/* By router: {"to": [...], "shares": [...]}, or NULL if it has no demand. */
static json_t **list_flows(const struct trial *trial)
{
    const struct lab_model *model = &trial->snapshot->model;
    const struct demands *demands = trial->loads->demands;
    json_t **flows = allocate(model->member_count, sizeof(json_t *));
    AUTO_FREE node_t *nodes = demand_nodes(demands, &model->topology);

    for (const struct demand *demand = demands->each; demand < demands->each + demands->count;
         demand++) {
        node_t source = nodes[demand->source], target = nodes[demand->target];
        const char *name = names_text(&demands->routers, demand->target);
        if (source >= model->member_count || !model->running[source])
            continue;
        if (!flows[source])
            flows[source] = json_pack("{s[] s[] s{}}", "to", "shares", "addresses");
        json_array_append_new(json_object_get(flows[source], "to"), json_string(name));
        json_array_append_new(json_object_get(flows[source], "shares"), json_real(demand->mbit));
        if (target < model->member_count &&
            !settings_route_names(&model->configs[target].settings)) {
            struct prefix address = model_address(model, target);
            json_object_set_new(json_object_get(flows[source], "addresses"), name,
                                json_string(ip_text(&address).text));
        }
    }
    return flows;
}

/* A count, not a time, ends it, so that a busy machine only takes longer. */
static bool start_flow(const struct trial *trial, node_t router, json_t *flow)
{
    double mbit = 0;

    ITEM_FOREACH (json_object_get(flow, "shares"), i, share)
        mbit += json_real_value(share);
    json_int_t packets = llround(mbit * trial->packets_a_mbit);
    json_int_t rate =
        (json_int_t)ceil((double)packets * 8 * PACKET_BYTES * SECOND / (double)trial->duration);
    if (!packets)
        return true;
    json_object_update_new(flow,
                           json_pack("{ss sI si sI sI}", "request", "flow_start", "id", trial->id,
                                     "size", PACKET_BYTES, "count", packets, "rate", rate));
    return lab_ask(trial->lab, router, json_incref(flow), 0, NULL, trial->error);
}

static bool start_flows(const struct trial *trial)
{
    json_t **flows = list_flows(trial), **replies;
    bool ok = lab_ask_all(
        trial->lab,
        json_pack("{ss sI sb}", "request", "flow_expect", "id", trial->id, "many", true), &replies,
        trial->error);

    lab_replies_free(trial->lab, replies);
    for (node_t router = 0; router < trial->snapshot->model.member_count; router++) {
        ok = ok && start_flow(trial, router, flows[router]);
        json_decref(flows[router]);
    }
    free(flows);
    return ok;
}

/* `action` is "collect", or NULL only to look. `busy` counts the routers that still send. */
static bool tally_flows(const struct trial *trial, const char *action,
                        struct measurement *measurement, size_t *busy)
{
    json_t *request = json_pack("{ss sI}", "request", "flow", "id", trial->id), **replies;

    if (action)
        json_object_set_new(request, action, json_true());
    bool ok = lab_ask_all(trial->lab, request, &replies, trial->error);
    measurement->sent = measurement->received = *busy = 0;
    for (node_t router = 0; ok && router < trial->lab->names.count; router++) {
        measurement->sent += (uint64_t)count_at(replies[router], "source", "sent");
        measurement->received += (uint64_t)count_at(replies[router], "sink", "received");
        *busy += strcmp(json_text_or(json_object_get(replies[router], "source"), "state", ""),
                        "sending") == 0;
    }
    lab_replies_free(trial->lab, replies);
    return ok;
}

/* No packet that will arrive is under way for longer than it takes to cross every link. */
static usec_t longest_way(const struct topology *topology)
{
    usec_t time = LOOK_INTERVAL;

    for (const struct topology_link *link = topology->links;
         link < topology->links + topology->link_count; link++)
        time += (usec_t)fmax((double)(link->forward.delay + link->forward.jitter),
                             (double)(link->reverse.delay + link->reverse.jitter));
    return time;
}

static bool await_flows(const struct trial *trial, struct measurement *measurement)
{
    usec_t began = lab_now(trial->lab), news_at = began;
    struct progress progress = {0};
    bool ok = true;

    for (size_t busy = 1;
         ok && !interrupted() &&
         (busy || (measurement->received < measurement->sent &&
                   lab_now(trial->lab) - news_at < longest_way(trial->loads->topology)));) {
        uint64_t received = measurement->received;
        usec_t spent = lab_now(trial->lab) - began;
        progress_show(&progress, "sending", (double)spent / (double)trial->duration);
        lab_sleep(trial->lab, LOOK_INTERVAL);
        if (lab_now(trial->lab) - began < trial->duration)
            continue;
        ok = tally_flows(trial, NULL, measurement, &busy);
        news_at = busy || received != measurement->received ? lab_now(trial->lab) : news_at;
    }
    progress_clear(&progress);
    return ok;
}

/* Adds each lane's count of packets, or takes it off. */
static bool count_lanes(const struct trial *trial, double sign, double *packets)
{
    const struct topology *topology = trial->loads->topology;
    json_t **replies;
    bool ok =
        lab_ask_all(trial->lab, json_pack("{ss}", "request", "links"), &replies, trial->error);

    for (size_t lane = 0; ok && lane < trial->loads->lane_count; lane++) {
        node_t from = lane_end(topology, lane, false);
        if (from < trial->lab->names.count)
            packets[lane] += sign * (double)count_at(replies[from], lane_name(topology, lane, true),
                                                     "packets_sent");
    }
    lab_replies_free(trial->lab, replies);
    return ok;
}

bool lab_measure(struct lab *lab, const struct snapshot *snapshot, const struct link_loads *loads,
                 usec_t duration, struct measurement *measurement, struct error *error)
{
    double pace = choose_pace(loads);
    struct trial trial = {lab,
                          snapshot,
                          loads,
                          duration,
                          (json_int_t)(1000000 + lab_draw_number(lab) % 1000000),
                          pace * (double)duration / SECOND,
                          error};
    size_t busy;

    *measurement = (struct measurement){.mbit = allocate(loads->lane_count, sizeof(double)),
                                        .scale = pace * 8 * PACKET_BYTES / 1e6};
    bool ok = count_lanes(&trial, -1, measurement->mbit) && start_flows(&trial) &&
              await_flows(&trial, measurement) &&
              (!interrupted() || refuse(error, EXIT_REFUSED, "interrupted")) &&
              count_lanes(&trial, 1, measurement->mbit);
    trial.error = IGNORE_ERROR;
    interrupt_hold(true);
    tally_flows(&trial, "collect", measurement, &busy);
    interrupt_hold(false);
    for (size_t lane = 0; lane < loads->lane_count; lane++) {
        measurement->mbit[lane] /= trial.packets_a_mbit;
        if (loads->mbit[lane] > 0)
            measurement->chance =
                fmax(measurement->chance,
                     sqrt(loads->mbit[lane] / trial.packets_a_mbit) / loads->capacity[lane]);
    }
    measurement->lost =
        ((double)measurement->sent - (double)measurement->received) / trial.packets_a_mbit;
    return ok;
}
