/* ctl run, compare, sweep */
#include "ctl/cli/demand_options.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/topology_options.h"
#include "ctl/commands/experiment/experiments.h"

static const struct command_option run_options[] = {
    {"--protocol", "P", "run the scenario under this protocol instead"},
    {"--set", "KEY=VALUE", "add a setting to the scenario's \"up\"; may be repeated"},
    VIRTUAL_OPTIONS,
    PROGRAM_OPTIONS,
    {0},
};

static const struct command_option compare_options[] = {
    {"--protocols", "P,P...", "such as ls,dv:holddown=off,ospf:bird (default: ls,dv,rip,pv)"},
    {"--each", "link|router", "the event is the failure of each in turn"},
    {"--repeat", "N", "run everything N times, with the seeds from --seed on"},
    VIRTUAL_OPTIONS,
    {"--csv", NULL, "print the table as CSV"},
    PLOT_OPTIONS,
    TIMEOUT_OPTION,
    PROGRAM_OPTIONS,
    TOPOLOGY_OPTIONS,
    {0},
};

static const struct command_option sweep_options[] = {
    DEMAND_OPTIONS, {"--csv", NULL, "print the table as CSV"}, PLOT_OPTIONS, TIMEOUT_OPTION, {0},
};

static const struct command commands[] = {
    {.name = "run",
     .usage = "SCENARIO",
     .least_arguments = 1,
     .most_arguments = 1,
     .summary = "play a file of commands and expectations on a lab of its own",
     .details =
         "A scenario begins with \"up FILE\". Each further line is a ctl command, or one of:\n"
         "  COMMAND <<END             reads the lines up to END, as in: up - <<END\n"
         "  COMMAND &                 runs in the background\n"
         "  sleep D\n"
         "  at D LINE                 D after the lab came up\n"
         "  expect route R DEST [cost C] [via HOP...]\n"
         "  expect no route R DEST\n"
         "  expect loss [below|above] P      of the last ping or traffic\n"
         "  expect path R...                 of the last ping\n"
         "  expect exit N COMMAND",
     .example = "ctl run configs/failover.scenario --protocol dv",
     .options = run_options,
     .run = run_scenario},
    {.name = "compare",
     .usage = "FILE [EVENT]",
     .least_arguments = 1,
     .most_arguments = ANY_NUMBER,
     .summary = "measure how each protocol copes with an event",
     .details = "EVENT is a command that changes the mesh; quote it if it has options of its own.\n"
                "Without one, the start of the network is measured.",
     .example = "ctl compare configs/two-ways.json kill C",
     .options = compare_options,
     .run = run_compare},
    {.name = "sweep",
     .usage = "links|routers",
     .least_arguments = 1,
     .most_arguments = 1,
     .summary = "fail each link or router in turn, and rank them by the harm done",
     .details =
         "The lab ends as it began, also after Ctrl-C. Circuits that a failure breaks stay broken.",
     .example = "ctl sweep links --csv",
     .options = sweep_options,
     .run = run_sweep},
    {0},
};

const struct command_family experiment_family = {"Experiment", commands};
