/* The commands that carry real programs' traffic. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/lab.h"

int programs_expose(struct call *call, struct lab *lab);
int programs_unexpose(struct call *call, struct lab *lab);
int programs_attach(struct call *call, struct lab *lab);
int programs_detach(struct call *call, struct lab *lab);
int programs_exec(struct call *call, struct lab *lab);
int programs_list(struct call *call, struct lab *lab);
