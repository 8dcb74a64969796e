/* The hooks of link-state routing, and the pace of its work. */
#include "routerd/routing/ls/link_state.h"

#include "common/memory.h"
#include "routerd/control/request.h"

/* So many computations or originations may follow each other at once. */
enum { BURST = 6 };

/* All routers share one machine and each computation reads all LSAs, so the cost of a change to the
 * machine grows with the square of the lab: 0.25 ms apart at 50 routers, 1.5 s at 3,815. */
static usec_t computation_interval(const struct link_state *ls)
{
    size_t routers = ls->router->names.count;

    return (usec_t)(routers * routers / 10);
}

/* A hub sends a long LSA to many neighbours. */
static usec_t origination_interval(const struct link_state *ls)
{
    size_t neighbors = ls->router->neighbor_count;

    return MILLISECOND + (usec_t)(neighbors * neighbors);
}

/* The first LSA waits a little for the neighbours, rather than being flooded once for each. */
static usec_t first_origination_time(const struct link_state *ls)
{
    const struct router *router = ls->router;

    NEIGHBOR_FOREACH (neighbor, router)
        if (!neighbor_is_up(neighbor) && neighbor->config.status == LINK_UP)
            return router->started_at + router->config.settings.hello / 4;
    return 0;
}

static bool is_time(struct link_state *ls, usec_t time)
{
    if (time > ls->router->now && time != NEVER)
        timer_set_by(&ls->router->timers, &ls->wake, time);
    return time <= ls->router->now;
}

static bool may_run(struct link_state *ls, struct paced_work *work, usec_t interval)
{
    return work->due && is_time(ls, allowance_next(&work->allowance, interval, BURST)) &&
           allowance_take(&work->allowance, ls->router->now, interval, BURST);
}

static void compute(struct link_state *ls)
{
    struct router *router = ls->router;

    ls->computation.due = false;
    routes_compute(ls);
    /* Backups serve the next failure, so they wait until this one has been dealt with. */
    ls->backups_due = router->config.settings.reroute;
    if (ls->backups_due)
        timer_set(&router->timers, &ls->backups,
                  router->now + 50 * MILLISECOND + 2 * computation_interval(ls));
}

static void settle(void *state)
{
    struct link_state *ls = state;

    if (origin_is_starting_over(ls) && is_time(ls, ls->starts_over_at)) {
        ls->starts_over_at = 0;
        ls->origination.due = true;
    }
    if (ls->origination.due && (ls->has_originated || is_time(ls, first_origination_time(ls))) &&
        may_run(ls, &ls->origination, origination_interval(ls)))
        origin_update(ls);
    if (may_run(ls, &ls->computation, computation_interval(ls)))
        compute(ls);
}

static bool is_deferring(void *state)
{
    const struct link_state *ls = state;

    return ls->origination.due || ls->computation.due;
}

static void hurry(void *state)
{
    struct link_state *ls = state;

    if (ls->origination.due)
        origin_update(ls);
    if (ls->computation.due)
        compute(ls);
}

static void complete_table(void *state)
{
    struct link_state *ls = state;

    if (ls->computation.due)
        compute(ls);
    routes_compute_backups(ls);
}

static const char *busy(void *state)
{
    const struct link_state *ls = state;

    return origin_is_starting_over(ls) && !ls->router->config.settings.stepped
               ? "starting its sequence numbers over"
               : NULL;
}

static void links_changed(void *state)
{
    struct link_state *ls = state;

    ls->origination.due = true;
    ls->computation.due = true;
}

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    neighbor->routing = allocate(1, sizeof(struct flood_list));
    flood_database(state, neighbor);
    links_changed(state);
}

static void neighbor_went_down(void *state, struct neighbor *neighbor)
{
    struct flood_list *list = neighbor->routing;

    node_set_free(&list->origins);
    free(list);
    neighbor->routing = NULL;
    links_changed(state);
}

static void *start(struct router *router)
{
    struct link_state *ls = allocate(1, sizeof *ls);

    *ls = (struct link_state){.router = router,
                              .origination.due = true,
                              .refresh = {.fire = origin_refresh, .owner = ls},
                              .backups = {.fire = routes_compute_backups, .owner = ls},
                              .wake = {.fire = settle, .owner = ls},
                              .aging = {.fire = aging_sweep, .owner = ls}};
    return ls;
}

static void stop(void *state)
{
    struct link_state *ls = state;
    struct timer *timers[] = {&ls->refresh, &ls->backups, &ls->wake, &ls->aging};

    for (size_t i = 0; i < COUNT_OF(timers); i++)
        timer_cancel(&ls->router->timers, timers[i]);
    lsdb_free(&ls->database);
    lsa_draft_free(&ls->draft);
    free(ls);
}

static void handle_lsdb(void *state, struct request *request)
{
    const struct link_state *ls = state;
    struct buffer reply = {0};

    buffer_add_char(&reply, '{');
    for (node_t origin = 0; origin < ls->database.capacity; origin++) {
        const struct lsa *lsa = lsdb_find(&ls->database, origin);
        if (!lsa)
            continue;
        buffer_add_comma(&reply);
        buffer_add_quoted(&reply, router_name_of(ls->router, origin));
        buffer_printf(&reply, ":{\"sequence\":%u,\"age\":", lsa->sequence);
        buffer_add_cost(&reply, (lsa->flushed ? ls->router->config.settings.max_age
                                              : ls->router->now - lsa->born_at) /
                                    MILLISECOND);
        buffer_add_text(&reply, ",\"links\":");
        buffer_add(&reply, lsa_links_text(lsa), lsa->text_length);
        buffer_add_text(&reply, lsa->flushed ? ",\"flushed\":true}" : "}");
    }
    buffer_add_char(&reply, '}');
    request_reply_text(request, &reply);
}

static void handle_distances(void *state, struct request *request)
{
    struct buffer reply = {0};

    routes_write_distances(state, &reply);
    request_reply_text(request, &reply);
}

static const struct request_handler requests[] = {
    {"lsdb", handle_lsdb}, {"distances", handle_distances}, {0}};
static const struct message_handler messages[] = {{"lsas", flood_receive}, {0}};

const struct protocol link_state_protocol = {
    .feature = {.start = start,
                .stop = stop,
                .neighbor_up = neighbor_came_up,
                .neighbor_down = neighbor_went_down,
                .reconfigured = links_changed,
                .settle = settle,
                .busy = busy,
                .requests = requests,
                .messages = messages},
    .compose = flood_compose,
    .is_deferring = is_deferring,
    .hurry = hurry,
    .complete_table = complete_table,
};
