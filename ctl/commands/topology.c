/* Commands that print a topology. */
#include "ctl/command.h"
#include "ctl/topology/export.h"
#include "ctl/topology/load.h"

#include <stdio.h>

static int run_convert(struct call *call)
{
    struct topology topology;
    struct buffer out = {0};
    struct error error;

    if (!topology_load(call, call->arguments[0], &topology, &error))
        return bad_input(call, &error);
    topology_write_json(&topology, &out);
    fputs(buffer_text(&out), stdout);
    buffer_free(&out);
    topology_free(&topology);
    return EXIT_DONE;
}

static const struct command_option convert_options[] = {TOPOLOGY_OPTIONS, {0}};

static const struct command commands[] = {
    {"convert", "FILE", 1, 1, "print any topology file as up would run it", NULL,
     "ctl convert Abilene.graphml", convert_options, run_convert},
    {0},
};

const struct command_family topology_family = {"Topology files", commands};
