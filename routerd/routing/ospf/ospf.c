/* The hooks of OSPF, and the pace of its work. */
#include "routerd/routing/ospf/ospf.h"

enum { COMPUTATIONS_AT_ONCE = 3 };

bool ospf_is_time(struct ospf *ospf, usec_t time)
{
    if (time > ospf->router->now)
        timer_set_by(&ospf->router->timers, &ospf->wake, time);
    return time <= ospf->router->now;
}

/* All routers share one machine, so the cost of a change grows with the square of the lab. A router
 * that has just started waits for the LSAs that the directory lets it expect. */
static bool may_compute(struct ospf *ospf)
{
    const struct config *config = &ospf->router->config;
    size_t expected = config->addressing.directory_count;
    usec_t interval = MILLISECOND + (usec_t)(expected * expected);

    if (ospf->database.count < expected &&
        !ospf_is_time(ospf, ospf->started_at + 2 * config->settings.hello))
        return false;
    return ospf_is_time(ospf,
                        rate_limit_next(&ospf->computations, interval, COMPUTATIONS_AT_ONCE)) &&
           rate_limit_take(&ospf->computations, ospf->router->now, interval, COMPUTATIONS_AT_ONCE);
}

static void settle(void *state)
{
    struct ospf *ospf = state;

    ADJACENCY_FOREACH (adjacency, ospf)
        exchange_advance(adjacency);
    ospf_originate(ospf);
    ADJACENCY_FOREACH (adjacency, ospf)
        transmit_pending(adjacency);
    ospf_remove_flushed(ospf);
    if (ospf->must_compute && may_compute(ospf))
        ospf_compute_routes(ospf);
}

static bool is_deferring(void *state)
{
    return ((struct ospf *)state)->must_compute;
}

static void compute_now(void *state)
{
    if (is_deferring(state))
        ospf_compute_routes(state);
}

static const char *adjacency_busy(const struct adjacency *adjacency)
{
    const struct router *router = adjacency->ospf->router;
    const struct settings *settings = &router->config.settings;

    if (adjacency->state == STATE_DOWN)
        return NULL;
    if (adjacency->state != STATE_FULL)
        return "forming an OSPF adjacency";
    if (!retransmission_is_empty(adjacency))
        return "waiting for LSAs to be acknowledged";
    if (adjacency->is_mismatched ||
        router->now - adjacency->heard_at > (settings->hello + adjacency->neighbor->peer_dead) / 2)
        return "missing the hellos of an OSPF neighbour";
    return NULL;
}

static const char *busy(void *state)
{
    const struct ospf *ospf = state;

    ADJACENCY_FOREACH (adjacency, ospf) {
        const char *reason = adjacency_busy(adjacency);
        if (reason)
            return reason;
    }
    return ospf->holds_news_back ? "holding a new LSA back for MinLSInterval" : NULL;
}

/* Full neighbours are at rest when they hold the same LSAs. No digest is 0 or 2, so an end that has
 * yet to hear a hello agrees with nobody. */
static bool sum_up(void *state, const struct neighbor *neighbor, uint64_t *told, uint64_t *heard)
{
    const struct adjacency *adjacency = neighbor->routing;
    uint64_t digest = (((struct ospf *)state)->database.digest & SUM_MASK) | 1;

    *told = adjacency->state == STATE_FULL ? digest : 0;
    *heard = adjacency->state == STATE_FULL ? digest : 2;
    return !adjacency->is_mismatched;
}

static const char *adjacency_word(void *state, const struct neighbor *neighbor)
{
    const struct adjacency *adjacency = neighbor->routing;

    (void)state;
    return adjacency_state_words[adjacency ? adjacency->state : STATE_DOWN];
}

/* Costs, prefixes or the directory may have changed. */
static void follow_config(void *state)
{
    struct ospf *ospf = state;

    ospf->must_originate = ospf->must_compute = true;
    ADJACENCY_FOREACH (adjacency, ospf)
        hello_follow_link(adjacency);
}

static void start(void *state)
{
    struct ospf *ospf = state;

    ospf->router_id = ip_number(&ospf->router->config.addressing.ip);
    ospf->started_at = ospf->router->now;
    ospf->retired_sequence = INITIAL_SEQUENCE - 1;
    ospf->must_originate = true;
    ospf->aging = (struct timer){.fire = ospf_age, .owner = ospf};
    ospf->refresh = (struct timer){.fire = ospf_refresh, .owner = ospf};
    ospf->wake = (struct timer){.fire = settle, .owner = ospf};
}

static void stop(void *state)
{
    struct ospf *ospf = state;

    database_free(&ospf->database);
    node_set_free(&ospf->flushed);
    buffer_free(&ospf->packet);
}

const struct protocol ospf_protocol = {
    .feature = {.size = sizeof(struct ospf),
                .start = start,
                .stop = stop,
                .neighbor_up = adjacency_open,
                .neighbor_down = adjacency_close,
                .reconfigured = follow_config,
                .settle = settle,
                .busy = busy,
                .ip_packet = ospf_receive,
                .requests = ospf_requests},
    .is_deferring = is_deferring,
    .hurry = compute_now,
    .complete_table = compute_now,
    .sum_up = sum_up,
    .adjacency_word = adjacency_word,
};
