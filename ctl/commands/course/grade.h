/* ctl grade */
#pragma once

#include "ctl/cli/command.h"

int run_grade(struct call *call);
