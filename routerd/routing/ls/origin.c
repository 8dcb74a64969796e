/* A router's own LSA and its sequence numbers (RFC 2328, 12.1.6, 12.4 and 13.4). */
#include "routerd/routing/ls/link_state.h"

#include "routerd/routing/origins.h"

static struct lsa *describe_links(struct area *area)
{
    struct router *router = area->ls->router;
    struct lsa_draft *draft = &area->ls->draft;

    NEIGHBOR_FOREACH (neighbor, router) {
        cost_t cost = neighbor->cost;
        if (area_of(neighbor) != area)
            continue;
        lie_about(router, neighbor->node, &cost);
        lsa_draft_add(draft, neighbor->node, cost ? cost : 1);
    }
    for (node_t node = 0; router->fib->own.count && node < router->names.count; node++)
        if (fib_is_own(router->fib, node) && origins_may_tell(router, node, area->id))
            lsa_draft_add(draft, node, 0);
    if (area->ls->areas->next)
        lsa_draft_begin_summaries(draft);
    for (size_t i = 0; i < area->summaries.count; i++)
        lsa_draft_add(draft, area->summaries.links[i].to, area->summaries.links[i].cost);
    return lsa_create(draft, SELF);
}

bool origin_is_starting_over(const struct area *area)
{
    return area->starts_over_at != 0;
}

/* No number is higher than the top one, so every router must forget it before 1 can be believed.
 * aging.c sets the time to start over when our own flush has been dropped. */
static void start_over(struct area *area)
{
    report_notice(area->ls->router,
                  "sequence number %u is the last: flushing the LSA to start over", area->sequence);
    aging_flush(area, SELF, area->sequence);
    timer_cancel(&area->ls->router->timers, &area->refresh);
    area->sequence = 0;
    area->starts_over_at = NEVER;
}

static void originate(struct area *area, bool is_refresh)
{
    struct router *router = area->ls->router;
    usec_t interval = router->config.settings.refresh;
    struct lsa *lsa = describe_links(area);

    if (!is_refresh && !area->needs_new_sequence &&
        lsa_same_links(lsa, lsdb_find(&area->database, SELF))) {
        free(lsa);
        return;
    }
    is_refresh = is_refresh && !area->needs_new_sequence;
    area->needs_new_sequence = false;
    area->has_originated = true;
    if (area->sequence >= router->config.settings.max_sequence) {
        free(lsa);
        start_over(area);
        return;
    }
    lsa->sequence = ++area->sequence;
    lsa->born_at = router->now;
    flood_install(area, lsa, NULL, is_refresh);
    if (router->config.settings.stepped)
        return;
    /* Spread out, so that routers which started together do not refresh together. */
    timer_set(&router->timers, &area->refresh,
              router->now + interval -
                  (usec_t)random_below(&router->random, (uint64_t)interval / 4));
}

void origin_update(struct area *area)
{
    area->origination.due = false;
    if (!origin_is_starting_over(area))
        originate(area, false);
}

void origin_refresh(void *owner)
{
    originate(owner, true);
}

/* An LSA in our name that is not our current one is from an earlier life, or was aged out. */
void origin_meet_own(struct area *area, const struct lsa *offered)
{
    const struct router *router = area->ls->router;
    const struct lsa *held = lsdb_find(&area->database, SELF);
    bool is_last_flush =
        offered->flushed && offered->sequence >= router->config.settings.max_sequence;

    if (held ? offered->sequence < held->sequence : is_last_flush)
        return;
    if (held && held->flushed && offered->sequence == held->sequence)
        return;
    if (lsa_compare(offered, held, &router->names) == LSA_SAME &&
        offered->born_at >= router->started_at)
        return;
    if (offered->sequence > area->sequence)
        area->sequence = offered->sequence;
    area->needs_new_sequence = true;
    area->origination.due = true;
}
