/* Finding the output ports that a source-routed packet lists. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/commands/send/send_options.h"

/* Puts "ports" into the request: along --via, or else along a path of the fewest working links. */
bool source_route_plan(const struct call *call, struct lab *lab, struct send_options *sending);

/* A line with the list of ports, if the request has one. */
void source_route_print(const struct send_options *sending);
