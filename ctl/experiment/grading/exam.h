/* Playing one stage against one program, and saying what went wrong. */
#pragma once

#include "ctl/experiment/grading/stage.h"

/* Runs `command` in the current folder, on a lab of its own. The verdict is one of:
 *
 *   {"passed": true}
 *   {"passed": false, "reason": TEXT, "step"?, "router"?, "scenario"?, "transcript"?, "at_once"?}
 *   {"error": TEXT}      the stage could not be played, through no fault of the program
 *
 * at_once: the program failed before it had got past its first link. */
json_t *examine(const struct stage *stage, const char *command, bool with_transcript);
