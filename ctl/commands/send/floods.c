#include "ctl/commands/send/floods.h"

#include "common/base/clock.h"
#include "ctl/cli/print.h"
#include "ctl/commands/send/send_options.h"

#include <stdio.h>

/* Someone else's floods may never let the lab come to rest. */
#define PATIENCE (10 * SECOND)

int floods_count(const struct call *call, struct lab *lab, struct flood_count *count)
{
    json_t **replies;
    int status = lab_ask_all(lab, json_pack("{ss}", "request", "floods"), &replies, call->error);

    *count = (struct flood_count){0};
    for (node_t router = 0; status == EXIT_DONE && router < lab->names.count; router++) {
        count->transmissions += member_count(replies[router], "transmissions");
        count->arrivals += member_count(replies[router], "arrivals");
        count->held += member_count(replies[router], "held");
        count->limited += member_count(replies[router], "limited");
    }
    lab_replies_free(lab, replies);
    return status;
}

/* A copy that no link holds is in a socket, which its router reads by the time it is next asked. So
 * two rounds with the same counts and nothing held show the end. */
int floods_conclude(const struct call *call, struct lab *lab, const struct flood_count *before,
                    json_t *result)
{
    usec_t deadline = clock_now() + PATIENCE;
    struct flood_count now = {.held = 1};

    for (bool ended = false; !ended;) {
        struct flood_count last = now;
        int status = floods_count(call, lab, &now);
        if (status != EXIT_DONE)
            return status;
        ended = !last.held && memcmp(&last, &now, sizeof now) == 0;
        if (!ended && clock_now() > deadline) {
            note("floods are still under way, so their count is not final");
            break;
        }
        if (now.held)
            clock_pause(2 * MILLISECOND);
    }
    json_object_set_new(result, "transmissions",
                        json_integer(now.transmissions - before->transmissions));
    json_object_set_new(result, "flood_limited", json_boolean(now.limited > before->limited));
    return EXIT_DONE;
}

void floods_print(const json_t *result)
{
    json_int_t count = member_count(result, "transmissions");

    if (json_object_get(result, "transmissions"))
        printf("flooding cost %lld transmission%s%s\n", count, plural((size_t)count),
               json_is_true(json_object_get(result, "flood_limited"))
                   ? ", and routers cut it short to protect the machine"
                   : "");
}
