/* Playing one stage against one program, and saying what went wrong. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/commands/course/stage.h"

/* Runs `command` in the current folder, on a lab of its own. Standard error must be a file, from
 * which it reads what the stage's commands say. The verdict is one of:
 *
 *   {"passed": true}
 *   {"passed": false, "reason": TEXT, "router"?, "scenario"?, "transcript"?, "at_once"?: true}
 *   {"error": TEXT}      the stage could not be played, through no fault of the program
 *
 * at_once: the program failed before it had got past its first link. */
json_t *examine(const struct call *call, const struct stage *stage, const char *command);
