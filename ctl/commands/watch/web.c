/* ctl web */
#include "ctl/cli/interrupt.h"
#include "ctl/web/assets.h"
#include "ctl/web/server.h"

static int run_web(struct call *call)
{
    if (!asset_find("d3.js"))
        return complain(call, EXIT_USAGE,
                        "this ctl was built without d3, which the map needs; install the package "
                        "node-d3 and run make again, or run make D3=PATH/d3.min.js. \"ctl draw\" "
                        "and \"ctl watch\" work without");
    int status = with_lab(call, server_run);

    interrupt_pass_on();
    return status;
}

static const struct command_option options[] = {
    {"--port", "N", "listen on this port of 127.0.0.1 (default: any free one)"}, {0}};

static const struct command commands[] = {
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

const struct command_family web_family = {"Watch", commands};
