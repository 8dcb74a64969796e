/* Every family of commands, in the order of the help. */
#pragma once

#include "ctl/cli/command.h"

extern const struct command_family command_families[];
