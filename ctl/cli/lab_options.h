/* What the commands share that open, start, change or wait for a lab. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/lab/start/up.h"

#define TIMEOUT_OPTION                                                                             \
    {                                                                                              \
        "--timeout", "D", "give up waiting after this long (default: 60s, more in a large lab)"    \
    }
#define WAIT_OPTIONS {"--wait", NULL, "return only when routing has settled"}, TIMEOUT_OPTION

#define PROGRAM_OPTIONS                                                                            \
    {"--program", "COMMAND", "let a copy of this routing program decide each router's routes"},    \
    {                                                                                              \
        "--at", "R,R...", "run the program only at these routers, beside the built-in protocol"    \
    }

#define VIRTUAL_OPTIONS                                                                            \
    {"--virtual", NULL, "run in one process, on a clock that moves only while a command waits"},   \
    {                                                                                              \
        "--seed", "N", "another seed gives other losses and another order of updates (default 1)"  \
    }

#define DAEMON_CONFIG_OPTION                                                                       \
    {                                                                                              \
        "--daemon-config", "R=FILE",                                                               \
            "run this router's daemon on your own config; may be repeated"                         \
    }

/* Runs `body` on the open lab. */
bool with_lab(struct call *call, bool (*body)(struct call *call, struct lab *lab));
bool with_lab_as(struct call *call, enum lab_need need,
                 bool (*body)(struct call *call, struct lab *lab));

/* For lab_up, which is then to wait. --seed goes into the topology. Free `daemon_configs`. */
bool call_up_options(const struct call *call, struct topology *topology,
                     struct up_options *options);

/* lab_up under those options. Without `wait` it returns as soon as the routers listen. */
bool call_lab_up(const struct call *call, const char *name, struct topology *topology, bool wait,
                 struct lab *lab);

/* For a command that starts a lab and takes it down again. */
struct own_name {
    char name[128];
};

/* The one that --lab names, unless it is running; or a new name. */
bool call_own_lab(const struct call *call, struct own_name *own);

/* Ends a command that changes the lab. If the change was made (`ok`), waits if --wait was given,
 * and prints the sentence or the result. Takes over the result. */
bool conclude_change(const struct call *call, struct lab *lab, bool ok, json_t *result,
                     const char *format, ...) PRINTF_LIKE(5);
