/* What a running lab has that a topology file cannot hold. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/survey.h"

/* Names each kind of thing that `save` leaves out, and where it is. Returns an exit status. */
int note_unsaved(const struct call *call, struct lab *lab, const struct survey *survey);
