/* ctl traffic */
#include "common/base/memory.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/commands/send/all_pairs.h"
#include "ctl/commands/send/floods.h"
#include "ctl/commands/send/flows.h"
#include "ctl/commands/send/loads.h"
#include "ctl/commands/send/patience.h"
#include "ctl/lab/model/clock.h"
#include "ctl/task/interrupt.h"

#include <stdio.h>

#define DURATION_DEFAULT (2 * SECOND)
#define DURATION_IN_BACKGROUND (600 * SECOND)

enum {
    ID_LEAST = 100000,
    ID_MOST = 999999,
    /* All-pairs traffic sends about this many in all, and at most so many to a pair. */
    ALL_PAIRS_PACKETS = 2000000,
    PACKETS_A_PAIR = 2000,
};

static json_int_t new_flow_id(const struct lab *lab)
{
    return ID_LEAST + (json_int_t)(lab_draw_number(lab) % (ID_MOST - ID_LEAST + 1));
}

static void set_default_length(const struct call *call, const struct lab *lab,
                               const struct send_options *sending)
{
    size_t each = ALL_PAIRS_PACKETS / (lab->names.count * lab->names.count) + 1;

    if (option_given(call, "--count") || option_given(call, "--duration"))
        return;
    if (option_given(call, "--background"))
        member_add(sending->request, "duration_us", DURATION_IN_BACKGROUND);
    else if (sending->from || sending->mode != MODE_DATAGRAM || option_given(call, "--rate"))
        member_add(sending->request, "duration_us", DURATION_DEFAULT);
    else
        member_add(sending->request, "count",
                   each < PACKETS_A_PAIR ? (json_int_t)each : PACKETS_A_PAIR);
}

static bool read_flow(const struct call *call, struct lab *lab, struct send_options *sending,
                      struct flow_ends *ends)
{
    if (!send_options_parse(call, lab, "flow_start", sending))
        return false;
    json_t *request = sending->request;
    if (!request_add_count(call, "--size", 1, PAYLOAD_MAX, request, "size") ||
        !request_add_count(call, "--count", 1, FLOW_PACKETS_MAX, request, "count") ||
        !request_add_duration(call, "--duration", request, "duration_us") ||
        !request_add_rate(call, request))
        return false;
    set_default_length(call, lab, sending);
    *ends = (struct flow_ends){
        .id = new_flow_id(lab), .routers = {sending->source}, .count = sending->to ? 2 : 0};
    member_add(request, "id", ends->id);
    return !sending->to || send_options_find_end(call, lab, sending, &ends->routers[1]);
}

static bool prepare_sinks(const struct call *call, struct lab *lab,
                          const struct send_options *sending, const struct flow_ends *ends)
{
    json_t *request =
        json_pack("{sssIsb}", "request", "flow_expect", "id", ends->id, "many", !sending->from);
    json_t **replies;

    if (sending->to)
        return lab_ask(lab, ends->routers[1], request, 0, NULL, call->error);
    bool ok = lab_ask_all(lab, request, &replies, call->error);
    lab_replies_free(lab, replies);
    return ok;
}

struct starting {
    const struct call *call;
    const struct lab *lab;
    size_t count;
    bool has_failed;
};

static void take_start(void *context, const struct answer *answer)
{
    struct starting *starting = context;

    starting->count++;
    if (!starting->has_failed)
        starting->has_failed = !answer_check(starting->lab, answer, starting->call->error);
}

static bool start_sources(const struct call *call, struct lab *lab,
                          const struct send_options *sending)
{
    struct starting starting = {.call = call, .lab = lab};
    json_auto_t *reply = NULL;

    if (!sending->from) {
        struct all_pairs pairs = {.request = sending->request,
                                  .inquiry = {.take = take_start, .context = &starting}};
        bool ok = all_pairs_ask(lab, &pairs, call->error);
        if (ok && !starting.count)
            return refuse(call->error, EXIT_REFUSED, "no two running routers are connected");
        return ok && !starting.has_failed;
    }
    bool ok = lab_ask(lab, sending->source, json_incref(sending->request), 0, &reply, call->error);
    if (option_given(call, "--size") &&
        member_count(reply, "size") > member_count(sending->request, "size"))
        note("sending packets of %lld bytes, the least that holds the header and the counts",
             member_count(reply, "size"));
    return ok;
}

static void print_flow(const json_t *result)
{
    flow_print(result);
    floods_print(result);
    loads_print(result);
}

static bool conclude(const struct call *call, json_t *result)
{
    print_result(call, true, json_incref(result), print_flow);
    bool ok = plot_flow(call_plot(call), result, call->error);
    if (!json_object_get(result, "error"))
        return ok;
    /* The result has been printed, and is the only one. */
    failure_tell(call->failure);
    failure_free(call->failure);
    note("%s", json_text_or(result, "error", ""));
    return call_verdict(call, false);
}

static bool start_flow(const struct call *call, struct lab *lab, const struct send_options *sending,
                       const struct flow_ends *ends)
{
    bool ok = prepare_sinks(call, lab, sending, ends);

    patience_set_timeout(lab, sending, REPLY_PATIENCE);
    ok = ok && start_sources(call, lab, sending);
    if (!ok)
        flow_tell(lab, ends, "collect");
    return ok;
}

static bool run_in_background(const struct call *call, struct lab *lab,
                              const struct send_options *sending, const struct flow_ends *ends)
{
    bool ok = start_flow(call, lab, sending, ends);

    return print_sentence(
        call, ok, json_pack("{so}", "id", json_sprintf("%lld", ends->id)),
        "flow %lld is running; \"ctl traffic --stop %lld\" ends it and shows the result", ends->id,
        ends->id);
}

static bool run_to_end(const struct call *call, struct lab *lab, const struct send_options *sending,
                       const struct flow_ends *ends)
{
    json_t **loads_before = NULL;
    json_auto_t *result = NULL;
    bool ok = sending->from || loads_count(call, lab, &loads_before);

    interrupt_catch();
    ok = ok && start_flow(call, lab, sending, ends);
    if (ok) {
        flow_await(lab, ends, !option_given(call, "--timeout"));
        ok = flow_collect(call, lab, ends->id, &result);
    }
    ok = ok && floods_conclude(call, lab, sending, result) &&
         (!loads_before || loads_conclude(call, lab, loads_before, result)) &&
         conclude(call, result);
    lab_replies_free(lab, loads_before);
    return ok;
}

static bool send_flow(struct call *call, struct lab *lab)
{
    AUTO(send_options) sending = {0};
    struct flow_ends ends;

    return read_flow(call, lab, &sending, &ends) &&
           (option_given(call, "--background") ? run_in_background : run_to_end)(call, lab,
                                                                                 &sending, &ends);
}

static bool end_flow(struct call *call, struct lab *lab)
{
    bool stops = option_given(call, "--stop");
    json_auto_t *result = NULL;
    uint64_t id = 0;

    if (!option_count(call, stops ? "--stop" : "--collect", 1, UINT32_MAX, &id))
        return false;
    struct flow_ends ends = {.id = (json_int_t)id};
    if (stops)
        flow_tell(lab, &ends, "stop");
    flow_await(lab, &ends, true);
    return flow_collect(call, lab, ends.id, &result) && conclude(call, result);
}

static const struct command_option options[] = {
    {"--all", NULL, "between every pair, each packet a flow of its own; shows the links' loads"},
    {"--size", "BYTES", "of each packet, header included (default: 64)"},
    {"--duration", "D", "how long to send (default: 2s; in the background, 600s)"},
    {"--count", "N", "how many packets to send to each destination"},
    {"--rate", "R", "such as 5Mbit (default: as fast as the path carries without loss)"},
    {"--timeout", "D", "how long to wait for the far end (default: 3s, and what slow links need)"},
    SEND_OPTIONS,
    {"--background", NULL, "print the flow's number and return at once"},
    {"--list", NULL, "show the flows that are running or await collection"},
    {"--stop", "ID", "end a background flow and show its result"},
    {"--collect", "ID", "wait for a background flow to end and show its result"},
    PLOT_OPTIONS,
    {0},
};

static bool run_traffic(struct call *call)
{
    bool lists = option_given(call, "--list");
    bool ends = option_given(call, "--stop") || option_given(call, "--collect");
    size_t given = call->argument_count;

    for (const struct command_option *option = options; option->name; option++)
        given += option_given(call, option->name);
    given -= (size_t)option_given(call, "--plot") + option_given(call, "--dark");
    if ((lists || ends) && given > 1)
        return fail(call->error, "--list, --stop and --collect each stand alone");
    if (option_given(call, "--plot") && !ends &&
        (call->argument_count < 2 || option_given(call, "--background")))
        return fail(call->error,
                    "--plot draws the result of a flow from A to B; for one in the background, "
                    "give it to --stop or --collect");
    bool ok = plot_check(call) && with_lab(call, lists ? flows_list : ends ? end_flow : send_flow);
    interrupt_pass_on();
    return ok;
}

const struct command traffic_commands[] = {
    {.name = "traffic",
     .usage = "[A [B]]",
     .summary = "send a flow from A and count it at B: rate, loss, order, latency",
     .details =
         "B may be an IP address; the flow is counted at the router that answers for it first.\n"
         "With a flooding mode and no B, the flow goes to all routers. Ctrl-C ends a flow and\n"
         "shows its result. The exit status is 1 if nothing arrives or the circuit breaks.",
     .example = "ctl traffic A F --size 1400 --rate 10Mbit --duration 5s",
     .options = options,
     .run = run_traffic},
    {0},
};
