#include "ctl/lab/observe/convergence.h"

#include "common/base/memory.h"
#include "common/lab/quiet.h"

/* A script that starts routers one by one may call `ctl wait` before the last has appeared. */
#define NEWCOMER_GRACE (500 * MILLISECOND)

/* See routerd/control/status.h. */
struct end_report {
    node_t peer; /* NO_NODE: not a member of this lab */
    bool is_external;
    struct link_end_state state;
};

struct router_report {
    enum outcome outcome;
    uint64_t uptime;
    uint64_t routers_known;
    bool is_deferring;
    bool awaits_round;
    bool has_failed;
    bool may_never_settle;
    bool has_daemon;
    bool has_own_daemon_config;
    struct buffer busy;
    struct end_report *ends;
    size_t end_count;
    size_t end_capacity;
};

void reports_init(struct reports *reports, const struct names *routers)
{
    *reports = (struct reports){.routers = routers,
                                .by_router = allocate(routers->count, sizeof *reports->by_router),
                                .count = routers->count};
}

void reports_free(struct reports *reports)
{
    for (size_t router = 0; router < reports->count; router++) {
        buffer_free(&reports->by_router[router].busy);
        free(reports->by_router[router].ends);
    }
    free(reports->by_router);
    scanner_free(&reports->scanner);
}

static struct end_report read_end(const struct names *routers, const struct token *row,
                                  struct buffer *name)
{
    const struct token *items[14];
    struct link_end_state end = {0};
    uint64_t *numbers[] = {&end.session, &end.peer_session, &end.last_news, &end.acknowledged,
                           &end.received};

    token_items(row, items, COUNT_OF(items));
    buffer_truncate(name, 0);
    token_unescape(items[0], name);
    end.is_up = token_equals(items[1], "up");
    end.is_mismatched = token_equals(items[1], "mismatch");
    end.is_blocked = token_is(items[2], TOKEN_TRUE);
    end.has_stragglers = token_is(items[9], TOKEN_TRUE);
    while (end.sum_count < COUNT_OF(end.told) &&
           token_count(items[10 + 2 * end.sum_count], &end.told[end.sum_count]) &&
           token_count(items[11 + 2 * end.sum_count], &end.heard[end.sum_count]))
        end.sum_count++;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        token_count(items[4 + i], numbers[i]);
    return (struct end_report){names_find(routers, buffer_text(name)),
                               token_is(items[3], TOKEN_TRUE), end};
}

void reports_take(void *context, const struct answer *answer)
{
    struct reports *reports = context;
    struct router_report *report = &reports->by_router[answer->router];
    const struct token *status = scan(&reports->scanner, answer->text, answer->length);
    const struct token *rows = token_member(status, "neighbors");
    AUTO(buffer) name = {0};

    report->outcome = answer->outcome == ASK_ANSWERED && !rows ? ASK_SILENT : answer->outcome;
    token_count(token_member(status, "uptime_us"), &report->uptime);
    token_count(token_member(status, "routers_known"), &report->routers_known);
    report->is_deferring = token_says(status, "deferring");
    report->has_failed = token_says(status, "failed");
    report->may_never_settle = token_says(status, "may_never_settle");
    report->has_daemon = token_member(status, "daemon");
    report->has_own_daemon_config = token_equals(token_member(status, "daemon"), "own");
    report->awaits_round = token_says(status, "awaits_round");
    buffer_truncate(&report->busy, 0);
    token_unescape(token_member(status, "busy"), &report->busy);
    report->end_count = 0;
    TOKEN_FOREACH (row, rows) {
        RESERVE(report->ends, report->end_capacity, report->end_count + 1);
        report->ends[report->end_count++] = read_end(reports->routers, row, &name);
    }
}

enum presence reports_presence(const struct reports *reports, node_t router)
{
    enum outcome outcome = reports->by_router[router].outcome;

    return outcome == ASK_DEAD     ? ROUTER_DEAD
           : outcome == ASK_PAUSED ? ROUTER_PAUSED
                                   : ROUTER_RUNNING;
}

struct judging {
    const struct reports *reports;
    struct verdict *verdict;
    node_t router;
    bool may_be_joining;
};

/* The reason reads on from the router's name, and ends with the peer's if there is one. */
static void unsettle(const struct judging *judging, const char *reason, node_t peer)
{
    const struct names *routers = judging->reports->routers;
    struct verdict *verdict = judging->verdict;

    node_set_add(&verdict->unsettled, judging->router);
    if (peer != NO_NODE)
        node_set_add(&verdict->unsettled, peer);
    if (verdict->reasons)
        json_array_append_new(verdict->reasons,
                              json_pack("{ssss++}", "router", names_text(routers, judging->router),
                                        "reason", reason, peer == NO_NODE ? "" : " ",
                                        peer == NO_NODE ? "" : names_text(routers, peer)));
}

static const struct link_end_state *find_end(const struct router_report *report, node_t peer)
{
    for (size_t i = 0; i < report->end_count; i++)
        if (report->ends[i].peer == peer)
            return &report->ends[i].state;
    return NULL;
}

/* We cannot ask the far end, so its acknowledgements have to do. */
static void judge_link_outwards(const struct judging *judging, const struct link_end_state *near,
                                bool is_external)
{
    judging->verdict->caveats.has_externals |= near->is_up || (is_external && !near->is_blocked);
    if (near->has_stragglers) {
        unsettle(judging, "may have hellos under way", NO_NODE);
    } else if (near->is_up && near->is_blocked) {
        unsettle(judging, "has not yet noticed a cut link", NO_NODE);
    } else if (near->is_up && near->acknowledged < near->last_news) {
        unsettle(judging, "has messages that a router outside the lab has not acknowledged",
                 NO_NODE);
    } else if (!near->is_up && !near->is_blocked && !is_external && judging->may_be_joining) {
        unsettle(judging, "has a neighbour that may be about to start", NO_NODE);
        judging->verdict->expects_newcomers = true;
    }
}

static void judge_link(const struct judging *judging, const struct end_report *near)
{
    const struct router_report *peer =
        near->peer == NO_NODE ? NULL : &judging->reports->by_router[near->peer];

    judging->verdict->has_unmet_links |= near->state.is_mismatched;
    if (!peer || (near->is_external && peer->outcome == ASK_DEAD)) {
        judge_link_outwards(judging, &near->state, near->is_external);
        return;
    }
    const struct link_end_state *far = find_end(peer, judging->router);
    const char *unrest = link_unrest(&near->state, far);
    bool is_unmet = !near->state.is_up && peer->outcome == ASK_ANSWERED &&
                    (!far || !(near->state.is_blocked || far->is_blocked));
    judging->verdict->has_unmet_links |= is_unmet;
    judging->verdict->awaits_unmet_link |= is_unmet && unrest;
    if (unrest && peer->outcome != ASK_SILENT)
        unsettle(judging, unrest, near->peer);
}

static void judge_router(const struct judging *judging)
{
    const struct router_report *report = &judging->reports->by_router[judging->router];
    struct verdict *verdict = judging->verdict;

    if (report->outcome == ASK_DEAD)
        return;
    verdict->running++;
    verdict->share_known += (double)report->routers_known;
    if (report->outcome == ASK_SILENT)
        unsettle(judging, "does not answer", NO_NODE);
    if (report->busy.length) {
        AUTO_FREE char *reason = text_format("is %s", report->busy.data);
        unsettle(judging, reason, NO_NODE);
    }
    verdict->has_failed_program |= report->has_failed;
    verdict->may_never_settle |= report->may_never_settle;
    verdict->caveats.has_daemons |= report->has_daemon;
    verdict->caveats.has_own_daemon_configs |= report->has_own_daemon_config;
    verdict->caveats.awaits_round |= report->awaits_round;
    if (report->is_deferring)
        node_set_add(&verdict->deferring, judging->router);
    for (size_t i = 0; i < report->end_count; i++)
        judge_link(judging, &report->ends[i]);
}

void reports_judge(const struct reports *reports, struct verdict *verdict)
{
    struct judging judging = {.reports = reports, .verdict = verdict};

    for (size_t router = 0; router < reports->count; router++)
        if (reports->by_router[router].outcome == ASK_ANSWERED &&
            reports->by_router[router].uptime < NEWCOMER_GRACE)
            judging.may_be_joining = true;
    for (; judging.router < reports->count; judging.router++)
        judge_router(&judging);
    if (verdict->running)
        verdict->share_known /= (double)(verdict->running * reports->count);
}

void verdict_free(struct verdict *verdict)
{
    node_set_free(&verdict->unsettled);
    node_set_free(&verdict->deferring);
    json_decref(verdict->reasons);
    *verdict = (struct verdict){0};
}
