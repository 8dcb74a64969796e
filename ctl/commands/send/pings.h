/* The commands of the ping family that have files of their own. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/commands/send/patience.h"

bool ping_one(const struct call *call, struct lab *lab, const struct send_options *sending);
bool ping_all(const struct call *call, struct lab *lab, const struct send_options *sending);
bool trace_path(const struct call *call, struct lab *lab, const struct send_options *sending);

/* True if a ping for a router went by its address, and another router took it. */
bool explain_impostor(const struct send_options *sending, const char *answerer, struct error *why);
