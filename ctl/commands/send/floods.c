#include "ctl/commands/send/floods.h"

#include "common/base/memory.h"
#include "ctl/lab/model/clock.h"
#include "ctl/task/interrupt.h"

#include <stdio.h>

struct flood_count {
    json_int_t transmissions;
    json_int_t arrivals;
    json_int_t held;          /* copies that are queued or in flight */
    json_int_t limited;       /* times that a router refused to make copies */
    json_int_t *by_hops_left; /* transmissions, by the links that a copy could still cross */
    size_t hop_capacity;
};

static void add_reply(struct flood_count *count, const json_t *reply)
{
    const json_t *pairs = json_object_get(reply, "by_hops_left");

    count->arrivals += member_count(reply, "arrivals");
    count->held += member_count(reply, "held");
    count->limited += member_count(reply, "limited");
    for (size_t i = 0; i < json_array_size(pairs); i++) {
        json_int_t left = 0, made = 0;
        json_unpack(json_array_get(pairs, i), "[II]", &left, &made);
        RESERVE(count->by_hops_left, count->hop_capacity, (size_t)(uint16_t)left + 1);
        count->by_hops_left[(uint16_t)left] += made;
        count->transmissions += made;
    }
}

/* The source's copies have the most links left. */
static json_t *transmissions_by_hop(const struct flood_count *count)
{
    json_t *hops = json_array();
    json_int_t to_list = count->transmissions;

    for (size_t left = count->hop_capacity; left-- > 0 && to_list > 0;) {
        if (count->by_hops_left[left] || json_array_size(hops))
            json_array_append_new(hops, json_integer(count->by_hops_left[left]));
        to_list -= count->by_hops_left[left];
    }
    return hops;
}

/* A copy that no link holds is in a socket, which its router reads by the time it is next asked. So
 * two rounds with the same counts and nothing held show the end. */
static bool await_end(const struct call *call, struct lab *lab, json_int_t flow,
                      struct flood_count *now)
{
    for (*now = (struct flood_count){.held = 1};;) {
        struct flood_count last = *now;
        json_t **replies;
        bool ok = lab_ask_all(lab, json_pack("{sssI}", "request", "floods", "flow", flow), &replies,
                              call->error);
        free(now->by_hops_left);
        *now = (struct flood_count){0};
        for (node_t router = 0; ok && router < lab->names.count; router++)
            add_reply(now, replies[router]);
        lab_replies_free(lab, replies);
        if (!ok || (!last.held && !now->held && last.arrivals == now->arrivals &&
                    last.transmissions == now->transmissions))
            return ok;
        if (interrupted()) {
            note("the flood is still under way, so its count is not final");
            return true;
        }
        lab_sleep(lab, now->held || now->arrivals < now->transmissions ? 2 * MILLISECOND : 100);
    }
}

bool floods_conclude(const struct call *call, struct lab *lab, const struct send_options *sending,
                     json_t *result)
{
    struct flood_count count;

    if (!mode_floods(sending->mode))
        return true;
    bool ok = await_end(call, lab, member_count(sending->request, "flow"), &count);
    if (ok)
        json_object_update_new(result,
                               json_pack("{sIsosb}", "transmissions", count.transmissions,
                                         "transmissions_by_hop", transmissions_by_hop(&count),
                                         "flood_limited", count.limited > 0));
    free(count.by_hops_left);
    return ok;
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
