/* Waiting until a lab has settled; convergence.h says how that is known. */
#pragma once

#include "ctl/lab/model/lab.h"

#define TIMEOUT_OPTION                                                                             \
    {                                                                                              \
        "--timeout", "D", "give up waiting after this long (default: 60s, more in a large lab)"    \
    }
#define WAIT_OPTIONS {"--wait", NULL, "return only when routing has settled"}, TIMEOUT_OPTION

/* Honours the call's --timeout. On a timeout it says who is busy, also as the call's JSON.
 * The lab is listed again meanwhile, so look routers up afresh afterwards. */
int lab_wait(const struct call *call, struct lab *lab);

/* The same for a lab that has just been launched. */
int lab_wait_for_start(const struct call *call, struct lab *lab);

/* How a wait that has just succeeded is told: adds "converged_ms" and "settled" to `result`, and
 * appends a clause such as "routing settled in 3.2 ms" to `sentence`. */
void wait_describe(const struct lab *lab, usec_t took, json_t *result, struct buffer *sentence);

/* Checks --timeout, for commands that must refuse a bad one before they change anything. */
int wait_check_options(const struct call *call);

/* Ends a command that changed the mesh at `started`: waits if --wait was given, and prints the
 * sentence or the result, which it takes over. */
int conclude_change(const struct call *call, struct lab *lab, usec_t started, json_t *result,
                    const char *format, ...) PRINTF_LIKE(5);
