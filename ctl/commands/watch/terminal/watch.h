/* The live view in a terminal. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

/* Runs until the user quits or the lab is taken down. */
int watch_lab(struct call *call, struct lab *lab);
