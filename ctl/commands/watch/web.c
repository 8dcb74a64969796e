/* ctl web, record */
#include "ctl/cli/demand_options.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/task/interrupt.h"
#include "ctl/web/assets.h"
#include "ctl/web/record/recorder.h"
#include "ctl/web/server.h"

#include <stdio.h>

static void print_address(const void *context, const char *url)
{
    const struct call *call = context;

    if (call->json)
        print_json(json_pack("{ss}", "url", url));
    else
        puts(url);
    note("open that address in a browser; Ctrl-C stops serving it");
}

static bool serve(struct call *call, struct lab *lab)
{
    AUTO(demands) demands = {0};
    struct server_options options = {.runner = call_runner(call),
                                     .demands = &demands,
                                     .on_ready = print_address,
                                     .context = call};

    return option_count(call, "--port", 0, UINT16_MAX, &options.port) &&
           call_lab_demands(call, lab, &demands) && server_run(lab, options, call->error);
}

static bool run_web(struct call *call)
{
    if (!assets_are_whole(call->error))
        return false;
    bool ok = with_lab(call, serve);

    interrupt_pass_on();
    return ok;
}

/* Ctrl-C is its ordinary end, and so is not passed on. */
static bool record(struct call *call, struct lab *lab)
{
    const char *path = option_text(call, "-o");
    usec_t duration = NEVER;
    json_t *summary = NULL;

    if (!path)
        return fail(call->error, "say where to write it, as in: ctl record -o lab.html");
    if (!option_recording(call, "-o") || !option_duration(call, "--duration", &duration))
        return false;
    bool ok = lab_record(lab, path, duration, &summary, call->error);
    size_t events = (size_t)member_count(summary, "events");
    return print_sentence(call, ok, summary, "recorded %zu event%s in %s", events, plural(events),
                          path);
}

static const struct command_option record_options[] = {
    {"-o", "FILE", "write the recording to this .html file"},
    {"--duration", "D", "stop after this long"},
    {0}};

static const struct command_option options[] = {
    {"--port", "N", "listen on this port of 127.0.0.1 (default: any free one)"},
    DEMAND_OPTIONS,
    {0}};

const struct command web_commands[] = {
    {.name = "web",
     .usage = "",
     .summary = "serve a live map of the lab to a browser",
     .details = "Prints an address with a secret token in it. Whoever has that address on this\n"
                "machine can change the lab. Runs until Ctrl-C or \"ctl down\".",
     .example = "ctl web",
     .options = options,
     .run = run_web},
    {.name = "record",
     .usage = "",
     .summary = "write what happens in the lab as a page that plays it again",
     .details = "The page is one file, and needs neither the lab nor a network. Runs until Ctrl-C\n"
                "or \"ctl down\". To record a scenario, use \"ctl run --record\".",
     .example = "ctl record -o failure.html --duration 10s",
     .options = record_options,
     .on_lab = record},
    {0},
};
