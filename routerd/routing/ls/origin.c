/* A router's own LSA and its sequence numbers (RFC 2328, 12.1.6, 12.4 and 13.4). */
#include "routerd/routing/ls/link_state.h"

#include "common/memory.h"

static struct lsa *describe_links(struct link_state *ls)
{
    NEIGHBOR_FOREACH (neighbor, ls->router)
        if (neighbor_is_up(neighbor))
            lsa_draft_add(&ls->draft, neighbor->node, neighbor->cost);
    return lsa_create(&ls->draft, &ls->router->names, SELF);
}

bool origin_is_starting_over(const struct link_state *ls)
{
    return ls->starts_over_at != 0;
}

/* No number is higher than the top one, so every router must forget it before 1 can be believed.
 * aging.c sets the time to start over when our own flush has been dropped. */
static void start_over(struct link_state *ls)
{
    report_notice(ls->router, "sequence number %u is the last: flushing the LSA to start over",
                  ls->sequence);
    aging_flush(ls, SELF, ls->sequence);
    timer_cancel(&ls->router->timers, &ls->refresh);
    ls->sequence = 0;
    ls->starts_over_at = NEVER;
}

static void originate(struct link_state *ls, bool is_refresh)
{
    struct router *router = ls->router;
    usec_t interval = router->config.settings.refresh;
    struct lsa *lsa = describe_links(ls);

    if (!is_refresh && !ls->must_outnumber && lsa_same_links(lsa, lsdb_find(&ls->database, SELF))) {
        free(lsa);
        return;
    }
    is_refresh = is_refresh && !ls->must_outnumber;
    ls->must_outnumber = false;
    ls->has_originated = true;
    if (ls->sequence >= router->config.settings.max_sequence) {
        free(lsa);
        start_over(ls);
        return;
    }
    lsa->sequence = ++ls->sequence;
    lsa->born_at = router->now;
    flood_install(ls, lsa, NULL, is_refresh);
    /* Spread out, so that routers which started together do not refresh together. */
    timer_set(&router->timers, &ls->refresh,
              router->now + interval -
                  (usec_t)random_below(&router->random, (uint64_t)interval / 4));
}

void origin_update(struct link_state *ls)
{
    ls->origination.due = false;
    if (!origin_is_starting_over(ls))
        originate(ls, false);
}

void origin_refresh(void *state)
{
    originate(state, true);
}

/* An LSA in our name that is not our current one is from an earlier life, or was aged out. */
void origin_meet_own(struct link_state *ls, const struct lsa *offered)
{
    const struct router *router = ls->router;
    const struct lsa *held = lsdb_find(&ls->database, SELF);
    bool is_last_flush =
        offered->flushed && offered->sequence >= router->config.settings.max_sequence;

    if (held ? offered->sequence < held->sequence : is_last_flush)
        return;
    if (held && held->flushed && offered->sequence == held->sequence)
        return;
    if (lsa_compare(offered, held) == LSA_SAME && offered->born_at >= router->started_at)
        return;
    if (offered->sequence > ls->sequence)
        ls->sequence = offered->sequence;
    ls->must_outnumber = true;
    ls->origination.due = true;
}
