/* Periodic updates, and the expiry of offers that are not repeated (RFC 2453, 3.8). */
#include "routerd/routing/dv/distance_vector.h"

/* The channel loses nothing, so unless routes depend on them, updates can be rare. */
static usec_t update_interval(const struct distance_vector *dv)
{
    const struct settings *settings = &dv->router->config.settings;
    usec_t by_size = (usec_t)dv->router->names.count * SECOND / 2;

    if (settings->update)
        return settings->update;
    if (!settings->triggered || settings_forget_offers(settings))
        return SECOND;
    return by_size > 30 * SECOND ? by_size : 30 * SECOND;
}

static void schedule_update(struct distance_vector *dv)
{
    struct router *router = dv->router;
    usec_t interval = update_interval(dv);

    /* Jitter keeps routers from falling into step. */
    timer_set(&router->timers, &dv->update,
              router->now + interval -
                  (usec_t)random_below(&router->random, (uint64_t)interval / 6));
    dv->updated_at = router->now;
}

static void send_update(void *state)
{
    struct distance_vector *dv = state;
    usec_t earliest = dv->updated_at + update_interval(dv) / 2;

    /* The table has grown since the timer was set. */
    if (dv->router->now < earliest) {
        timer_set(&dv->router->timers, &dv->update,
                  earliest +
                      (usec_t)random_below(&dv->router->random, (uint64_t)update_interval(dv) / 2));
        return;
    }
    COLUMN_FOREACH (column, neighbor, dv)
        dv_repeat(dv, neighbor);
    schedule_update(dv);
}

static uint32_t now_ms(const struct distance_vector *dv)
{
    return (uint32_t)(dv->router->now / MILLISECOND);
}

static void expire_offers(void *state)
{
    struct distance_vector *dv = state;
    struct router *router = dv->router;
    usec_t expiry = router->config.settings.expiry;

    COLUMN_FOREACH (column, neighbor, dv) {
        for (node_t destination = SELF + 1; destination < dv->capacity; destination++) {
            struct offer *offer = &column->offers[destination];
            if (offer->cost < COST_INFINITY && destination != neighbor->node &&
                now_ms(dv) - column->heard_ms[destination] > expiry / MILLISECOND) {
                offer->cost = COST_INFINITY;
                node_set_add(&dv->to_choose, destination);
                /* Another kind of router may withdraw a route by no longer repeating it. */
                if (neighbor_is_routerd(neighbor))
                    node_set_add(&column->overdue, destination);
            }
        }
    }
    timer_set(&router->timers, &dv->expiry, router->now + expiry / 8 + 1);
}

void dv_restart_expiry(const struct distance_vector *dv, struct column *column, node_t destination)
{
    column->heard_ms[destination] = now_ms(dv);
    node_set_remove(&column->overdue, destination);
}

void dv_start_timers(struct distance_vector *dv)
{
    dv->update = (struct timer){.fire = send_update, .owner = dv};
    dv->expiry = (struct timer){.fire = expire_offers, .owner = dv};
    schedule_update(dv);
    if (dv->router->config.settings.expiry)
        expire_offers(dv);
}
