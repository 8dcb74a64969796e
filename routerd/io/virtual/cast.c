/* Commands that run side by side in a scenario take turns, or the machine would decide their order.
 *
 * Each is an actor with a number, for as long as its "act" request is open. One actor at a time has
 * the stage, until it waits for the clock, asks for a "turn" or ends. Next is the lowest that does
 * not wait, and the clock moves only when there is none. */
#include "routerd/io/virtual/host.h"

static struct errand *find(const struct virtual_host *host, enum errand_kind kind, json_int_t actor)
{
    struct errand *errand;

    TAILQ_FOREACH (errand, &host->errands, others)
        if (errand->kind == kind && errand->actor == actor)
            break;
    return errand;
}

static bool is_ready(const struct virtual_host *host, json_int_t actor)
{
    const struct errand *errand;

    TAILQ_FOREACH (errand, &host->errands, others)
        if (errand->actor == actor && errand->moves_clock)
            return false;
    return find(host, ERRAND_ACT, actor) != NULL;
}

bool cast_holds_clock(struct virtual_host *host)
{
    struct errand *errand;

    for (struct errand *next = TAILQ_FIRST(&host->errands); (errand = next);) {
        next = TAILQ_NEXT(errand, others);
        if ((errand->awaited_actor && !find(host, ERRAND_ACT, errand->awaited_actor)) ||
            (errand->kind == ERRAND_TURN && !find(host, ERRAND_ACT, errand->actor)))
            errand_end(errand);
    }
    if (!host->on_stage || !is_ready(host, host->on_stage)) {
        host->on_stage = 0;
        TAILQ_FOREACH (errand, &host->errands, others)
            if (errand->kind == ERRAND_ACT && is_ready(host, errand->actor) &&
                (!host->on_stage || errand->actor < host->on_stage))
                host->on_stage = errand->actor;
    }
    if ((errand = find(host, ERRAND_TURN, host->on_stage)))
        errand_end(errand);
    return host->on_stage != 0;
}

static void handle_act(void *state, struct request *request)
{
    struct virtual_host *host = state;
    const struct errand *errand = errand_begin(host, request, (struct errand){.kind = ERRAND_ACT});

    if (!host->on_stage)
        host->on_stage = errand->actor;
    request->write(request, "\n", 1);
}

static void handle_turn(void *state, struct request *request)
{
    struct virtual_host *host = state;

    if (errand_begin(host, request, (struct errand){.kind = ERRAND_TURN})->actor == host->on_stage)
        host->on_stage = 0;
}

static void handle_leave(void *host, struct request *request)
{
    struct errand *errand = find(host, ERRAND_ACT, member_count(request->body, "actor"));

    if (errand)
        errand_end(errand);
    request_reply(request, json_object());
}

const struct request_handler cast_requests[] = {
    {"act", handle_act}, {"turn", handle_turn}, {"leave", handle_leave}, {0}};
