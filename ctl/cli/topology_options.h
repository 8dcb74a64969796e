/* A topology file as a command names it. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/topology/read_options.h"

/* The rows that every command which calls call_topology lists among its options. */
#define TOPOLOGY_OPTIONS                                                                           \
    {"--protocol", "P", "ls (default), dv, rip, pv, central, static, ospf or ripv2"},              \
        {"--set", "KEY=VALUE", "a setting, over those of the file; may be repeated"},              \
        {"--daemon", "[R=]NAME",                                                                   \
         "let bird or frr route at every router, or at R; may be repeated"},                       \
        {"--cost-from", "KEY", "take costs from this numeric attribute of the links"},             \
        {"--delay-from", "distance", "give links without a delay 5us for each kilometre"},         \
        {"--unit", "KEY=UNIT", "the unit of an attribute's bare numbers, as in delay=ms"},         \
        {"--ignore", "KEY", "leave out an attribute of this file, or direction, or rounding"},     \
        {"--from", "FORMAT", "edges, matrix, dot, caida... (default: by content)"},                \
        {"--no-link", "VALUE", "what a matrix has for no link, or none (default: -1, 999...)"},    \
        {"--encoding", "NAME", "the file's character set, if it is not UTF-8"},                    \
    {                                                                                              \
        "--decimal", "MARK", "point or comma, where a table's 1,250 could be either"               \
    }

/* Those of TOPOLOGY_OPTIONS that say how to read a file. Free them whatever the result. */
bool call_read_options(const struct call *call, struct read_options *options);
void read_options_free(struct read_options *options);

/* Reads a file, a folder, or standard input for "-", under the call's TOPOLOGY_OPTIONS. */
bool call_topology(const struct call *call, const char *path, struct topology *topology);

/* The same for all the call's arguments: if there are several, each is the file of one router. If
 * there is none, the topology is empty. */
bool call_topology_of_arguments(const struct call *call, struct topology *topology);
