/* When a router originates its LSA and computes its routes: at once after a change, but at
 * intervals while changes keep coming. Only the timing is decided here. */
#include "routerd/routing/ls/link_state.h"

/* So many computations or originations may follow each other at once. */
enum { BURST = 6 };

/* All routers share one machine and each computation reads all LSAs, so the cost of a change to the
 * machine grows with the square of the lab: 0.25 ms apart at 50 routers, 1.5 s at 3,815. */
static usec_t computation_interval(const struct link_state *ls)
{
    size_t routers = names_router_count(&ls->router->names);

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
    return work->due && is_time(ls, rate_limit_next(&work->rate_limit, interval, BURST)) &&
           rate_limit_take(&work->rate_limit, ls->router->now, interval, BURST);
}

static void compute(struct link_state *ls)
{
    struct router *router = ls->router;

    ls->computation.due = false;
    if (ls->compute_centrally) {
        ls->compute_centrally(ls);
        return;
    }
    routes_compute(ls);
    /* Backups serve the next failure, so they wait until this one has been dealt with. */
    ls->backups_due = router->config.settings.reroute;
    if (ls->backups_due)
        timer_set(&router->timers, &ls->backups,
                  router->now + 200 * MILLISECOND + 8 * computation_interval(ls));
}

static void originate_in_time(struct link_state *ls)
{
    for (struct area *area = ls->areas; area; area = area->next) {
        if (origin_is_starting_over(area) && is_time(ls, area->starts_over_at)) {
            area->starts_over_at = 0;
            area->origination.due = true;
        }
        if (area->origination.due &&
            (area->has_originated || is_time(ls, first_origination_time(ls))) &&
            may_run(ls, &area->origination, origination_interval(ls)))
            origin_update(area);
    }
}

void link_state_settle(void *state)
{
    struct link_state *ls = state;

    originate_in_time(ls);
    /* At a border, new routes make new summaries. */
    while (!startup_holds_routes(ls->router) &&
           may_run(ls, &ls->computation, computation_interval(ls))) {
        compute(ls);
        originate_in_time(ls);
    }
}

bool link_state_is_deferring(void *state)
{
    const struct link_state *ls = state;

    for (const struct area *area = ls->areas; area; area = area->next)
        if (area->origination.due)
            return true;
    return ls->computation.due && !startup_holds_routes(ls->router);
}

void link_state_hurry(void *state)
{
    struct link_state *ls = state;

    while (link_state_is_deferring(ls)) {
        for (struct area *area = ls->areas; area; area = area->next)
            if (area->origination.due)
                origin_update(area);
        if (ls->computation.due)
            compute(ls);
    }
}

void link_state_complete_table(void *state)
{
    struct link_state *ls = state;

    if (ls->computation.due) {
        compute(ls);
        link_state_settle(ls);
    }
    backups_compute(ls);
}

const char *link_state_busy(void *state)
{
    const struct link_state *ls = state;

    for (const struct area *area = ls->areas; area; area = area->next)
        if (origin_is_starting_over(area) && !ls->router->config.settings.stepped)
            return "starting its sequence numbers over";
    return NULL;
}
