/* The end of an LSA (RFC 2328, 14). At MaxAge it is flooded once more, as a flush. The flush stays
 * in the database for a while to beat copies that are still on their way, and is then dropped. */
#include "routerd/routing/ls/link_state.h"

static usec_t flush_lifetime(const struct link_state *ls)
{
    return ls->router->config.settings.hello / 4;
}

static usec_t end_of(const struct link_state *ls, const struct lsa *lsa)
{
    return lsa->born_at + (lsa->flushed ? flush_lifetime(ls) : ls->router->config.settings.max_age);
}

void aging_watch(struct link_state *ls, const struct lsa *lsa)
{
    struct router *router = ls->router;
    /* Each sweep reads the whole database, so they are kept some way apart. */
    usec_t soonest = router->now + flush_lifetime(ls) / 8 + 1;
    usec_t end = end_of(ls, lsa);

    timer_set_by(&router->timers, &ls->aging, end > soonest ? end : soonest);
}

void aging_flush(struct link_state *ls, node_t origin, uint32_t sequence)
{
    struct lsa *flush = lsa_create(&ls->draft, &ls->router->names, origin);

    flush->sequence = sequence;
    flush->flushed = true;
    flush->born_at = ls->router->now;
    flood_install(ls, flush, NULL, false);
}

static bool all_neighbors_have(const struct link_state *ls, node_t origin)
{
    NEIGHBOR_FOREACH (neighbor, ls->router) {
        const struct flood_list *list = neighbor->routing;
        if (list && (node_set_has(&list->origins, origin) ||
                     neighbor->channel.acknowledged < neighbor->channel.last_news))
            return false;
    }
    return true;
}

static void drop_flush(struct link_state *ls, node_t origin)
{
    lsdb_remove(&ls->database, origin);
    /* The others got the flush later than we did. */
    if (origin == SELF)
        ls->starts_over_at = ls->router->now + 2 * flush_lifetime(ls);
}

void aging_sweep(void *state)
{
    struct link_state *ls = state;

    for (node_t origin = 0; origin < ls->database.capacity; origin++) {
        const struct lsa *lsa = lsdb_find(&ls->database, origin);
        if (!lsa)
            continue;
        bool is_over = end_of(ls, lsa) <= ls->router->now;
        if (is_over && lsa->flushed && all_neighbors_have(ls, origin))
            drop_flush(ls, origin);
        else if (is_over && !lsa->flushed && origin != SELF)
            aging_flush(ls, origin, lsa->sequence);
        else
            aging_watch(ls, lsa);
    }
}
