#include "ctl/commands/send/floods.h"

#include "common/base/memory.h"
#include "ctl/commands/send/patience.h"
#include "ctl/lab/model/clock.h"

#include <stdio.h>

/* Someone else's floods may never let the lab come to rest. */
#define PATIENCE (10 * SECOND)

static void add_hops(struct flood_count *count, const json_t *pairs)
{
    for (size_t i = 0; i < json_array_size(pairs); i++) {
        json_int_t left = 0, made = 0;
        json_unpack(json_array_get(pairs, i), "[II]", &left, &made);
        RESERVE(count->by_hops_left, count->hop_capacity, (size_t)(uint16_t)left + 1);
        count->by_hops_left[(uint16_t)left] += made;
    }
}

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
        add_hops(count, json_object_get(replies[router], "by_hops_left"));
    }
    lab_replies_free(lab, replies);
    return status;
}

void floods_free(struct flood_count *count)
{
    free(count->by_hops_left);
    *count = (struct flood_count){0};
}

/* The source's copies have the most links left. */
static json_t *transmissions_by_hop(const struct flood_count *before, const struct flood_count *now)
{
    json_t *hops = json_array();
    json_int_t to_list = now->transmissions - before->transmissions;

    for (size_t left = now->hop_capacity; left-- > 0 && to_list > 0;) {
        json_int_t made = now->by_hops_left[left] -
                          (left < before->hop_capacity ? before->by_hops_left[left] : 0);
        if (made > 0 || json_array_size(hops))
            json_array_append_new(hops, json_integer(made));
        to_list -= made;
    }
    return hops;
}

/* A copy that no link holds is in a socket, which its router reads by the time it is next asked. So
 * two rounds with the same counts and nothing held show the end. */
static int await_end(const struct call *call, struct lab *lab, size_t size, struct flood_count *now)
{
    usec_t deadline = lab_now(lab) + PATIENCE;
    bool has_waited_longer = false;

    for (*now = (struct flood_count){.held = 1};;) {
        struct flood_count last = *now;
        floods_free(now);
        int status = floods_count(call, lab, now);
        if (status != EXIT_DONE || (!last.held && !now->held && last.arrivals == now->arrivals &&
                                    last.transmissions == now->transmissions))
            return status;
        if (lab_now(lab) > deadline && has_waited_longer) {
            note("floods are still under way, so their count is not final");
            return EXIT_DONE;
        }
        if (lab_now(lab) > deadline) {
            has_waited_longer = true;
            deadline += patience_for_links(lab, MODE_FLOOD, size);
        }
        lab_sleep(lab, now->held || now->arrivals < now->transmissions ? 2 * MILLISECOND : 100);
    }
}

int floods_conclude(const struct call *call, struct lab *lab, const struct flood_count *before,
                    json_t *result)
{
    struct flood_count now;
    int status = await_end(call, lab, (size_t)member_count(result, "size"), &now);

    if (status == EXIT_DONE)
        json_object_update_new(result,
                               json_pack("{sIsosb}", "transmissions",
                                         now.transmissions - before->transmissions,
                                         "transmissions_by_hop", transmissions_by_hop(before, &now),
                                         "flood_limited", now.limited > before->limited));
    floods_free(&now);
    return status;
}

void floods_print(const json_t *result)
{
    json_int_t count = member_count(result, "transmissions");
    const json_t *hops = json_object_get(result, "transmissions_by_hop");

    if (!hops)
        return;
    printf("flooding cost %lld transmission%s", count, plural((size_t)count));
    for (size_t i = 0; i < json_array_size(hops); i++)
        printf("%s%lld", i ? " + " : " (hop by hop: ", json_integer_value(json_array_get(hops, i)));
    printf("%s%s\n", json_array_size(hops) ? ")" : "",
           member_is_true(result, "flood_limited")
               ? ", and routers cut it short to protect the machine"
               : "");
}
