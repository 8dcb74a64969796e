/* ctl web */
#include "ctl/cli/demand_options.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/task/interrupt.h"
#include "ctl/web/assets.h"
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

static int serve(struct call *call, struct lab *lab)
{
    struct demands demands = {0};
    struct server_options options = {.runner = call_runner(call),
                                     .demands = &demands,
                                     .on_ready = print_address,
                                     .context = call};
    int status = option_count(call, "--port", 0, UINT16_MAX, &options.port)
                     ? call_lab_demands(call, lab, &demands)
                     : EXIT_USAGE;

    if (status == EXIT_DONE)
        status = server_run(lab, options, call->error);
    demands_free(&demands);
    return status;
}

static int run_web(struct call *call)
{
    if (!asset_find("d3.js"))
        return complain(call, EXIT_USAGE,
                        "this ctl was built without d3, which the map needs; install the package "
                        "node-d3 and run make again, or run make D3=PATH/d3.min.js. \"ctl draw\" "
                        "and \"ctl watch\" work without");
    int status = with_lab(call, serve);

    interrupt_pass_on();
    return status;
}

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
    {0},
};
