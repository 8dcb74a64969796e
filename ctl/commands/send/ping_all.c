/* Pings between every ordered pair of routers that working links connect. */
#include "ctl/cli/print.h"
#include "ctl/commands/send/all_pairs.h"
#include "ctl/commands/send/pings.h"
#include "ctl/task/progress.h"

#include <math.h>
#include <stdio.h>

enum { LISTED_MAX = 1000, PRINTED_MAX = 20, SOURCES_MOST = 64, UNDER_WAY_MOST = 8192 };

struct sweep {
    const struct call *call;
    struct lab *lab;
    const json_t *request;
    bool has_failed;
    json_int_t sent;
    json_int_t received;
    json_t *missed; /* [SOURCE, DESTINATION] for each ping without a reply */
    size_t answers;
    struct progress progress;
};

static void list_missed(struct sweep *sweep, const char *source, json_t *reply)
{
    const json_t *part = json_object_get(sweep->request, "to");
    json_t *missed = json_object_get(reply, "missed");

    /* A router with a single destination does not name it. */
    if (json_array_size(part) == 2 && member_count(reply, "received") < member_count(reply, "sent"))
        json_array_append(missed, json_array_get(part, strcmp(item_text(part, 0), source) == 0));
    name_unknown_routers(sweep->lab, missed);
    ITEM_FOREACH (missed, index, name)
        if (json_array_size(sweep->missed) < LISTED_MAX)
            json_array_append_new(sweep->missed, json_pack("[sO]", source, name));
}

static void take(void *context, const struct answer *answer)
{
    struct sweep *sweep = context;

    if (!sweep->has_failed)
        sweep->has_failed = !answer_check(sweep->lab, answer, sweep->call->error);
    if (sweep->has_failed)
        return;
    json_auto_t *reply = json_loadb(answer->text, answer->length, 0, NULL);
    sweep->sent += member_count(reply, "sent");
    sweep->received += member_count(reply, "received");
    list_missed(sweep, lab_router_name(sweep->lab, answer->router), reply);
    progress_show(&sweep->progress, "pinging",
                  (double)++sweep->answers / (double)sweep->lab->names.count);
}

static int compare_pairs(const void *a, const void *b)
{
    int order = 0;

    for (size_t end = 0; end < 2 && !order; end++)
        order =
            strverscmp(item_text(*(json_t *const *)a, end), item_text(*(json_t *const *)b, end));
    return order;
}

static void print_sweep(const struct sweep *sweep)
{
    json_int_t lost = sweep->sent - sweep->received;
    size_t shown = 0;

    for (; shown < json_array_size(sweep->missed) && shown < PRINTED_MAX; shown++) {
        const json_t *pair = json_array_get(sweep->missed, shown);
        printf("no reply: %s → %s\n", item_text(pair, 0), item_text(pair, 1));
    }
    if (lost > (json_int_t)shown)
        printf("and %lld more\n", lost - (json_int_t)shown);
    printf("%s%lld sent, %lld received%s\n", color(lost ? COLOR_BAD : COLOR_GOOD), sweep->sent,
           sweep->received, color(COLOR_PLAIN));
}

/* A wake-up costs far more than a packet, so as many pings are under way as the smallest socket is
 * sure to hold. They go from a group of routers that lie together to another such group. */
static void plan_sweep(struct lab *lab, const struct send_options *sending, struct all_pairs *pairs)
{
    json_t *request = sending->request;
    double routers = (double)lab->names.count;
    double each = routers * member_number(request, "count");
    struct transit transit = transit_of_links(lab, sending->mode, 0);
    double under_way = fmax(1, fmin(fmin(transit.room, UNDER_WAY_MOST), routers * each));
    double sources = fmin(floor(sqrt(under_way)), SOURCES_MOST);
    double backlog = under_way * transit.sending_time;

    pairs->at_once = (size_t)sources;
    member_add(request, "window", (json_int_t)(under_way / sources));
    if (!json_object_get(request, "timeout_us"))
        member_add(request, "timeout_us",
                   REPLY_PATIENCE + 2 * (usec_t)fmin(transit.time + backlog, TRANSIT_MOST));
    pairs->inquiry.patience = patience_for_pings(request, (uint64_t)each);
}

bool ping_all(const struct call *call, struct lab *lab, const struct send_options *sending)
{
    json_auto_t *missed = json_array();
    struct sweep sweep = {.call = call, .lab = lab, .request = sending->request, .missed = missed};
    struct all_pairs pairs = {.request = sending->request,
                              .to_externals = true,
                              .inquiry = {.take = take, .context = &sweep}};

    plan_sweep(lab, sending, &pairs);
    bool ok = all_pairs_ask(lab, &pairs, call->error);
    progress_clear(&sweep.progress);
    if (!ok || sweep.has_failed)
        return false;
    json_array_sort(missed, compare_pairs);
    const char *problem = sweep.sent ? NULL : "no two running routers are connected";
    if (call->json)
        print_json(json_pack("{sIsIsOss*}", "sent", sweep.sent, "received", sweep.received,
                             "missed", missed, "error", problem));
    else if (!problem)
        print_sweep(&sweep);
    if (problem)
        note("%s", problem);
    return call_verdict(call, !problem && sweep.received >= sweep.sent);
}
