/* A demands file as a command names it. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/load/link_loads.h"

/* For a command that has TOPOLOGY_OPTIONS, which then hold for the demands too. */
#define DEMAND_FILE_OPTIONS                                                                        \
    {"--demands", "FILE", "a table of source,target,rate, or Repetita's, SNDlib's or TopoHub's"},  \
    {                                                                                              \
        "--capacity", "RATE", "the capacity of the links that have no rate"                        \
    }

#define DEMAND_OPTIONS                                                                             \
    DEMAND_FILE_OPTIONS,                                                                           \
        {"--unit", "rate=UNIT", "the unit of the demands' bare numbers, as in rate=Mbit"},         \
        {"--encoding", "NAME", "the file's character set, if it is not UTF-8"},                    \
    {                                                                                              \
        "--decimal", "MARK", "point or comma, where a table's 1,250 could be either"               \
    }

/* Reads them for a network, whose links must have capacities. Without --demands they stay empty.
 * Free them whatever the result. */
bool call_demands(const struct call *call, const struct topology *topology,
                  struct demands *demands);

/* The same for a running lab. */
bool call_lab_demands(const struct call *call, struct lab *lab, struct demands *demands);
