/* ctl ping, trace */
#include "ctl/commands/send/pings.h"

static bool ping(struct call *call, struct lab *lab)
{
    AUTO(send_options) sending = {0};

    if (!send_options_parse(call, lab, "ping", &sending))
        return false;
    json_object_set_new(sending.request, "count", json_integer(sending.to ? 3 : 1));
    if (!request_add_count(call, "--count", 1, PINGS_MAX, sending.request, "count") ||
        !request_add_duration(call, "--interval", sending.request, "interval_us"))
        return false;
    if (!sending.from && option_given(call, "--interval"))
        return fail(call->error, "--interval does not go with --all");
    return sending.from ? ping_one(call, lab, &sending) : ping_all(call, lab, &sending);
}

static bool trace(struct call *call, struct lab *lab)
{
    AUTO(send_options) sending = {0};

    return send_options_parse(call, lab, "ping", &sending) && trace_path(call, lab, &sending);
}

static const struct command_option ping_options[] = {
    {"--all", NULL, "between every ordered pair that working links connect"},
    {"--count", "N", "how many to send (default: 3; to all, 1)"},
    {"--interval", "D", "time between pings (default: as soon as the last has ended)"},
    {"--timeout", "D", "how long to wait for each reply (default: 3s, and what slow links need)"},
    SEND_OPTIONS,
    {0},
};

static const struct command_option trace_options[] = {
    {"--timeout", "D", "for each of three tries at a hop (default: 2s, and what slow links need)"},
    FLOW_OPTION,
    {0},
};

const struct command ping_commands[] = {
    {.name = "ping",
     .usage = "[A [B]]",
     .summary = "send packets from A to B and back, and show their path",
     .details =
         "B may be an IP address.\n"
         "With a flooding mode and no B, the ping goes to all routers. The exit status is 1\n"
         "if no reply comes, or with --all if any is missing.",
     .example = "ctl ping A F --via B,C",
     .options = ping_options,
     .on_lab = ping},
    {.name = "trace",
     .usage = "A B",
     .summary = "follow the routes from A to B hop by hop, up to a loop or dead end",
     .details = "B may be an IP address.",
     .example = "ctl trace A F",
     .options = trace_options,
     .on_lab = trace},
    {0},
};
