#include "ctl/commands/send/flows.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/commands/send/patience.h"
#include "ctl/lab/model/clock.h"
#include "ctl/task/interrupt.h"
#include "ctl/task/progress.h"

#include <stdio.h>

#define LOOK_SOONEST MILLISECOND
#define LOOK_LATEST (50 * MILLISECOND)
#define STRAGGLER_PATIENCE (100 * MILLISECOND)

/* With fewer, a rate would tell of chance and not of the path. */
enum { PACKETS_FOR_A_RATE = 10 };

/* Counts add up; of times, which end in "_us", and of sizes the greatest holds. */
static void merge(json_t *totals, json_t *more)
{
    MEMBER_FOREACH (more, key, value) {
        bool is_count = !strstr(key, "_us") && !strstr(key, "size") && !strstr(key, "header");
        if (json_is_integer(value) && is_count)
            member_add(totals, key, json_integer_value(value));
        else if (!json_is_integer(value) || json_integer_value(value) >= member_count(totals, key))
            json_object_set(totals, key, value);
    }
}

static void take(void *context, const struct answer *answer)
{
    struct flow_totals *totals = context;
    json_auto_t *reply = answer_json(answer);
    json_t *source = json_object_get(reply, "source");
    json_t *sink = json_object_get(reply, "sink");

    if (answer->outcome == ASK_PAUSED && !totals->paused++)
        totals->first_paused = answer->router;
    if (source && !totals->sources++)
        totals->first_source = answer->router;
    totals->busy_sources += strcmp(json_text_or(source, "state", "done"), "done") != 0;
    totals->sinks += sink != NULL;
    merge(totals->source, source);
    merge(totals->sink, sink);
    merge(totals->dropped, json_object_get(reply, "dropped"));
    json_array_extend(totals->latencies, json_object_get(sink, "latencies_us"));
}

/* `action` may be NULL. Routers that do not answer are left out. */
static void flow_ask(struct lab *lab, const struct flow_ends *ends, const char *action,
                     struct flow_totals *totals)
{
    AUTO(buffer) request = {0};

    *totals = (struct flow_totals){.source = json_object(),
                                   .sink = json_object(),
                                   .dropped = json_object(),
                                   .latencies = json_array()};
    buffer_printf(&request, "{\"request\":\"flow\",\"id\":%lld", ends->id);
    if (action)
        buffer_printf(&request, ",\"%s\":true", action);
    buffer_add_char(&request, '}');
    lab_ask_many(lab, &(struct inquiry){.routers = ends->count ? ends->routers : NULL,
                                        .count = ends->count,
                                        .request = request.data,
                                        .take = take,
                                        .context = totals});
}

static void flow_totals_free(struct flow_totals *totals)
{
    json_decref(totals->source);
    json_decref(totals->sink);
    json_decref(totals->dropped);
    json_decref(totals->latencies);
}

void flow_tell(struct lab *lab, const struct flow_ends *ends, const char *action)
{
    AUTO(flow_totals) totals = {0};

    flow_ask(lab, ends, action, &totals);
}

static bool is_broadcast(const struct flow_totals *totals)
{
    return totals->sources == 1 && totals->sinks > 1 &&
           text_starts_with(json_text_or(totals->source, "mode", ""), "flood");
}

/* In a flood to all, the source too has been told to expect packets. */
static json_int_t packets_missing(const struct flow_totals *totals)
{
    json_int_t receivers = is_broadcast(totals) ? (json_int_t)totals->sinks - 1 : 1;
    json_int_t missing =
        member_count(totals->source, "sent") * receivers - member_count(totals->sink, "received");

    return missing > 0 ? missing : 0;
}

/* Where packets are copied, a dropped copy need not be a lost packet. */
static bool is_copied(const struct flow_totals *totals)
{
    const char *mode = json_text_or(totals->source, "mode", "");

    return strstr(mode, "flood") || strstr(mode, "reliable");
}

/* Those that neither arrived nor are known to be dropped. */
static json_int_t packets_unexplained(const struct flow_totals *totals)
{
    json_int_t unexplained = packets_missing(totals);

    MEMBER_FOREACH (is_copied(totals) ? NULL : totals->dropped, cause, count)
        unexplained -= json_integer_value(count);
    return unexplained;
}

/* Since the count of missing packets last changed. */
struct stragglers {
    usec_t changed_at;
    usec_t check_at;
    usec_t give_up_at; /* 0: the links have not been asked */
};

/* Whether links may still hold packets of the flow that no router has counted as dropped. */
static bool may_still_arrive(struct lab *lab, json_int_t id, struct stragglers *stragglers)
{
    AUTO(flow_totals) totals = {0};
    int mode = MODE_DATAGRAM;

    if (lab_now(lab) < stragglers->check_at)
        return true;
    flow_ask(lab, &(struct flow_ends){.id = id}, NULL, &totals);
    bool are_at_large = totals.sinks && packets_unexplained(&totals) > 0;
    choice_parse(json_text_or(totals.source, "mode", ""), mode_words, &mode, IGNORE_ERROR);
    if (are_at_large && !stragglers->give_up_at)
        stragglers->give_up_at =
            lab_now(lab) +
            patience_for_links(lab, mode, (size_t)member_count(totals.source, "size"));
    stragglers->check_at = lab_now(lab) + STRAGGLER_PATIENCE;
    return are_at_large && lab_now(lab) < stragglers->give_up_at;
}

/* A source is done when a probe behind its last packet has come back, or when none does. But
 * jitter, another path or a long queue can keep a packet longer than that. */
void flow_await(struct lab *lab, const struct flow_ends *ends, bool is_patient)
{
    usec_t pause = LOOK_SOONEST;
    struct stragglers stragglers = {0};
    json_int_t missing_before = -1;
    struct progress progress = {0};

    for (bool ended = false; !ended;) {
        AUTO(flow_totals) totals = {0};
        flow_ask(lab, ends, interrupted() ? "stop" : NULL, &totals);
        json_int_t missing = packets_missing(&totals);
        if (totals.busy_sources || missing != missing_before)
            stragglers = (struct stragglers){.changed_at = lab_now(lab)};
        missing_before = missing;
        usec_t patience = STRAGGLER_PATIENCE + 3 * member_count(totals.source, "round_trip_us");
        ended =
            !totals.busy_sources && (!missing || lab_now(lab) - stragglers.changed_at > patience);
        if (ended && missing && is_patient)
            ended = !may_still_arrive(lab, ends->id, &stragglers);
        progress_show(&progress, "sending",
                      member_number(totals.source, "progress_ppm") / 1e6 /
                          (double)(totals.sources ? totals.sources : 1));
        if (!ended)
            lab_sleep(lab, pause);
        pause += pause < LOOK_LATEST ? pause / 2 : 0;
    }
    progress_clear(&progress);
}

struct bucket {
    json_int_t latency;
    json_int_t packets;
};

static int compare_buckets(const void *a, const void *b)
{
    json_int_t first = ((const struct bucket *)a)->latency;
    json_int_t second = ((const struct bucket *)b)->latency;

    return (first > second) - (first < second);
}

/* Each is the least latency that at least that share of the packets stayed within. */
static json_t *percentiles(const json_t *latencies, json_int_t received)
{
    static const struct {
        const char *key;
        json_int_t percent;
    } wanted[] = {{"min", 0}, {"p50", 50}, {"p90", 90}, {"p99", 99}, {"max", 100}};
    size_t count = json_array_size(latencies);
    AUTO_FREE struct bucket *buckets = allocate(count + 1, sizeof *buckets);
    json_t *result = json_object();
    json_int_t within = 0;
    size_t next = 0;

    for (size_t i = 0; i < count; i++)
        json_unpack(json_array_get(latencies, i), "[II]", &buckets[i].latency, &buckets[i].packets);
    qsort(buckets, count, sizeof *buckets, compare_buckets);
    for (size_t i = 0; i < count; i++) {
        within += buckets[i].packets;
        for (; next < COUNT_OF(wanted) && 100 * within >= wanted[next].percent * received; next++)
            json_object_set_new(result, wanted[next].key, json_milliseconds(buckets[i].latency));
    }
    return result;
}

static json_t *rounded(double value)
{
    return json_real((double)(json_int_t)(value * 1e6 + 0.5) / 1e6);
}

/* Over the time of sending or that of arriving, whichever was longer. Between the first and the
 * last of N arrivals lie only N - 1 intervals. */
static void add_rates(json_t *result, const struct flow_totals *totals)
{
    double received = member_number(totals->sink, "received");
    double arriving =
        received > 1 ? member_number(totals->sink, "span_us") * received / (received - 1) : 0;
    double sending = member_number(totals->source, "span_us");
    double span = arriving > sending ? arriving : sending;

    /* A burst that leaves and arrives all at once has still taken its time to cross. */
    if (!member_is_true(totals->source, "paced") &&
        span < member_number(totals->source, "round_trip_us") / 2)
        span = member_number(totals->source, "round_trip_us") / 2;
    span = span < 1 ? 1 : span;
    json_object_set_new(result, "pps", rounded(received * (double)SECOND / span));
    json_object_set_new(result, "mbit", rounded(8 * member_number(totals->sink, "bytes") / span));
    json_object_set_new(result, "payload_mbit",
                        rounded(8 * member_number(totals->sink, "payload_bytes") / span));
    if (received > 0 && received < PACKETS_FOR_A_RATE)
        json_object_update_new(result, json_pack("{snsnsn}", "pps", "mbit", "payload_mbit"));
    json_object_set_new(result, "duration_ms", json_milliseconds((usec_t)span));
}

/* Routers know what they dropped themselves. The rest vanished between two of them. */
static json_t *causes_of_loss(const struct flow_totals *totals)
{
    json_int_t unexplained = packets_unexplained(totals);

    if (is_copied(totals))
        return NULL;
    if (unexplained > 0)
        member_add(totals->dropped, "in_transit", unexplained);
    return json_incref(totals->dropped);
}

static json_t *shape_result(const struct lab *lab, const struct flow_totals *totals)
{
    const json_t *source = totals->source;
    const json_t *sink = totals->sink;
    json_int_t received = member_count(sink, "received");
    json_t *result = json_pack("{sIsIsI}", "sent", member_count(source, "sent"), "received",
                               received, "lost", packets_missing(totals));

    add_rates(result, totals);
    json_object_update_new(
        result,
        json_pack("{sssssssIsIsIsIsoso*so*ss*}", "from",
                  totals->sources > 1 ? "all" : lab_router_name(lab, totals->first_source), "to",
                  json_text_or(source, "to", "all"), "mode", json_text_or(source, "mode", ""),
                  "size", member_count(source, "size"), "header_bytes",
                  member_count(source, "header_bytes"), "reordered",
                  member_count(sink, "reordered"), "duplicates", member_count(sink, "duplicates"),
                  "longest_gap_ms", json_milliseconds(member_count(sink, "longest_gap_us")),
                  "latency_ms", received ? percentiles(totals->latencies, received) : NULL,
                  "dropped", causes_of_loss(totals), "error",
                  json_text_or(source, "problem", received ? NULL : "no packet arrived")));
    return result;
}

/* The other half of the result is not lost, so this one must not be given up. */
static bool check_none_paused(const struct call *call, struct lab *lab, json_int_t id)
{
    AUTO(flow_totals) totals = {0};

    flow_ask(lab, &(struct flow_ends){.id = id}, NULL, &totals);
    if (!totals.paused || (totals.sources && totals.sinks))
        return true;
    return refuse(call->error, EXIT_NO_ANSWER,
                  "router %s is paused and may hold a count of flow %lld; after \"ctl resume\", "
                  "\"ctl traffic --stop %lld\" shows the result",
                  lab_router_name(lab, totals.first_paused), id, id);
}

bool flow_collect(const struct call *call, struct lab *lab, json_int_t id, json_t **result)
{
    AUTO(flow_totals) totals = {0};

    if (!check_none_paused(call, lab, id))
        return false;
    flow_ask(lab, &(struct flow_ends){.id = id}, "collect", &totals);
    if (!totals.sources && !totals.sinks)
        return fail(call->error, "no flow %lld; \"ctl traffic --list\" lists them", id);
    if (!totals.sources || !totals.sinks)
        return refuse(
            call->error, EXIT_NO_ANSWER,
            "the flow's %s has lost its count, by a kill or to newer flows; %lld packets were %s",
            totals.sources ? "destination" : "source",
            totals.sources ? member_count(totals.source, "sent")
                           : member_count(totals.sink, "received"),
            totals.sources ? "sent" : "received");
    *result = shape_result(lab, &totals);
    if (option_given(call, "--plot"))
        slices_add_timeline(*result, &totals);
    if (totals.paused && totals.sources + totals.sinks > 2)
        note("the result leaves out what %zu paused router%s counted", totals.paused,
             plural(totals.paused));
    return true;
}

static void print_losses(const json_t *result)
{
    json_t *causes = json_object_get(result, "dropped");
    double lost = member_number(result, "lost");
    const char *separator = ": ";

    printf("%lld sent, %lld received", member_count(result, "sent"),
           member_count(result, "received"));
    if (lost > 0)
        printf(", %s%.0f lost (%.3g%%)%s", color(COLOR_BAD), lost,
               100 * lost / (lost + member_number(result, "received")), color(COLOR_PLAIN));
    MEMBER_FOREACH (causes, cause, count) {
        printf("%s%s %lld", separator, cause, json_integer_value(count));
        separator = ", ";
    }
    putchar('\n');
}

void flow_print(const json_t *result)
{
    const json_t *latency = json_object_get(result, "latency_ms");

    printf("%s → %s (%s), packets of %lld bytes with a header of %lld\n",
           json_text_or(result, "from", ""), json_text_or(result, "to", ""),
           json_text_or(result, "mode", ""), member_count(result, "size"),
           member_count(result, "header_bytes"));
    print_losses(result);
    if (!latency)
        return;
    if (json_is_null(json_object_get(result, "pps")))
        printf("too few packets for a rate; that takes %d\n", PACKETS_FOR_A_RATE);
    else
        printf("%.0f packets/s, %.3f Mbit/s (payload %.3f) for %.3f s\n",
               member_number(result, "pps"), member_number(result, "mbit"),
               member_number(result, "payload_mbit"), member_number(result, "duration_ms") / 1000);
    printf("latency min %.3f, median %.3f, 90%% %.3f, 99%% %.3f, max %.3f ms\n",
           member_number(latency, "min"), member_number(latency, "p50"),
           member_number(latency, "p90"), member_number(latency, "p99"),
           member_number(latency, "max"));
    printf("%lld reordered, %lld duplicated, longest gap %.3f ms\n",
           member_count(result, "reordered"), member_count(result, "duplicates"),
           member_number(result, "longest_gap_ms"));
}

/* `rows` is by the flow's number. */
static void add_to_row(json_t *rows, const char *router, const json_t *flow)
{
    const json_t *source = json_object_get(flow, "source");
    const char *state = json_text_or(source, "state", "done");
    char id[24];

    snprintf(id, sizeof id, "%lld", member_count(flow, "id"));
    if (!json_object_get(rows, id))
        json_object_set_new(rows, id, json_pack("{ssss}", "id", id, "state", "done"));
    json_t *row = json_object_get(rows, id);
    if (source) {
        json_object_set_new(row, "from",
                            json_string(json_object_get(row, "from") ? "all" : router));
        json_object_set(row, "to", json_object_get(source, "to"));
        json_object_set(row, "mode", json_object_get(source, "mode"));
    }
    if (strcmp(state, "done") != 0)
        json_object_set_new(row, "state", json_string(state));
    member_add(row, "sent", member_count(source, "sent"));
    member_add(row, "received", member_count(json_object_get(flow, "sink"), "received"));
}

static void print_flows(const json_t *result)
{
    const json_t *list = json_object_get(result, "flows");

    if (json_array_size(list))
        table_print(table_of(list, "ID|FROM|TO|MODE|STATE|SENT|RECEIVED"));
    else
        puts("no flows");
}

bool flows_list(struct call *call, struct lab *lab)
{
    json_t **replies;

    if (!lab_ask_all(lab, json_pack("{ss}", "request", "flows"), &replies, call->error))
        return false;
    json_auto_t *rows = json_object();
    json_t *list = json_array();
    for (node_t router = 0; router < lab->names.count; router++)
        for (size_t i = 0; i < json_array_size(replies[router]); i++)
            add_to_row(rows, lab_router_name(lab, router), json_array_get(replies[router], i));
    MEMBER_FOREACH (rows, id, row)
        json_array_append(list, row);
    lab_replies_free(lab, replies);
    return print_result(call, true, json_pack("{so}", "flows", list), print_flows);
}
