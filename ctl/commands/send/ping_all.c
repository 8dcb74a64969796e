/* Pings between every ordered pair of routers that working links connect. */
#include "ctl/cli/print.h"
#include "ctl/commands/send/pings.h"
#include "ctl/judge/reachability.h"
#include "ctl/task/progress.h"

#include <stdio.h>

enum { LISTED_MAX = 1000, PRINTED_MAX = 20 };

struct sweep {
    const struct call *call;
    struct lab *lab;
    const json_t *request;
    int status;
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
    size_t index;
    json_t *name;

    /* A router with a single destination does not name it. */
    if (json_array_size(part) == 2 && member_count(reply, "received") < member_count(reply, "sent"))
        json_array_append(
            missed,
            json_array_get(part, strcmp(json_string_value(json_array_get(part, 0)), source) == 0));
    name_unknown_routers(sweep->lab, missed);
    json_array_foreach (missed, index, name)
        if (json_array_size(sweep->missed) < LISTED_MAX)
            json_array_append_new(sweep->missed, json_pack("[sO]", source, name));
}

static void take(void *context, const struct answer *answer)
{
    struct sweep *sweep = context;

    if (sweep->status == EXIT_DONE)
        sweep->status = answer_status(sweep->lab, answer, sweep->call->error);
    if (sweep->status != EXIT_DONE)
        return;
    json_t *reply = json_loadb(answer->text, answer->length, 0, NULL);
    sweep->sent += member_count(reply, "sent");
    sweep->received += member_count(reply, "received");
    list_missed(sweep, lab_router_name(sweep->lab, answer->router), reply);
    json_decref(reply);
    progress_show(&sweep->progress, "pinging",
                  (double)++sweep->answers / (double)sweep->lab->names.count);
}

static void print_sweep(const struct sweep *sweep)
{
    json_int_t lost = sweep->sent - sweep->received;
    size_t shown = 0;

    for (; shown < json_array_size(sweep->missed) && shown < PRINTED_MAX; shown++) {
        const json_t *pair = json_array_get(sweep->missed, shown);
        printf("no reply: %s → %s\n", json_string_value(json_array_get(pair, 0)),
               json_string_value(json_array_get(pair, 1)));
    }
    if (lost > (json_int_t)shown)
        printf("and %lld more\n", lost - (json_int_t)shown);
    printf("%s%lld sent, %lld received%s\n", color(lost ? COLOR_BAD : COLOR_GOOD), sweep->sent,
           sweep->received, color(COLOR_PLAIN));
}

int ping_all(const struct call *call, struct lab *lab, const struct send_options *sending)
{
    struct sweep sweep = {
        .call = call, .lab = lab, .request = sending->request, .missed = json_array()};
    uint64_t each = lab->names.count * (uint64_t)member_count(sending->request, "count");

    patience_set_timeout(lab, sending, REPLY_PATIENCE);
    int status =
        reach_ask_all(lab, sending->request, true,
                      (struct inquiry){.patience = patience_for_pings(sending->request, each),
                                       .take = take,
                                       .context = &sweep},
                      call->error);

    progress_clear(&sweep.progress);
    if (status == EXIT_DONE)
        status = sweep.status;
    const char *problem = sweep.sent ? NULL : "no two running routers are connected";
    if (status == EXIT_DONE && call->json)
        print_json(json_pack("{sIsIsOss*}", "sent", sweep.sent, "received", sweep.received,
                             "missed", sweep.missed, "error", problem));
    else if (status == EXIT_DONE && !problem)
        print_sweep(&sweep);
    if (status == EXIT_DONE && problem)
        note("%s", problem);
    json_decref(sweep.missed);
    return status == EXIT_DONE && (problem || sweep.received < sweep.sent) ? EXIT_REFUSED : status;
}
