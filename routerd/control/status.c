#include "routerd/control/status.h"

#include "routerd/routing/protocol.h"

#include <inttypes.h>

static bool has_news_for(const struct neighbor *neighbor)
{
    struct router *router = neighbor->router;

    return neighbor_is_up(neighbor) && router->protocol->has_news &&
           router->protocol->has_news(feature_state(router, FEATURE_ROUTING), neighbor);
}

const char *router_busy_reason(struct router *router)
{
    /* The protocol is asked for messages only while there is room. On a long link, periodic updates
     * alone can take all of it for ever. */
    NEIGHBOR_FOREACH (neighbor, router)
        if (!channel_has_room(&neighbor->channel) && has_news_for(neighbor))
            return "sending";
    EACH_WITH (busy, feature, router) {
        const char *reason = feature->hooks->busy(feature->state);
        if (reason)
            return reason;
    }
    return NULL;
}

static bool awaits_round(struct router *router)
{
    NEIGHBOR_FOREACH (neighbor, router)
        if (router->config.settings.stepped && has_news_for(neighbor))
            return true;
    return false;
}

static void add_sums(const struct neighbor *neighbor, struct link_end_state *end)
{
    const struct protocol *protocol = neighbor->router->protocol;
    void *state = feature_state(neighbor->router, FEATURE_ROUTING);

    if (!protocol->sum_up || !end->is_up ||
        !protocol->sum_up(state, neighbor, &end->told[0], &end->heard[0]))
        return;
    end->sum_count = protocol->number_news ? 2 : 1;
    if (protocol->number_news)
        protocol->number_news(state, neighbor, &end->told[1], &end->heard[1]);
}

struct link_end_state link_end_state(const struct neighbor *neighbor)
{
    const struct neighbor_config *config = &neighbor->config;
    const struct host *host = &neighbor->router->host;
    struct link_end_state end = {
        .is_up = neighbor_is_up(neighbor),
        .is_mismatched = neighbor->state == NEIGHBOR_MISMATCH,
        .is_blocked = config->status != LINK_UP || config->quality.loss == LOSS_ALL,
        .has_stragglers =
            neighbor->stragglers_until && host->now(host->context) < neighbor->stragglers_until,
        .session = neighbor->session,
        .peer_session = neighbor->peer_session,
        .last_news = neighbor->channel.last_news,
        .acknowledged = neighbor->channel.acknowledged,
        .received = neighbor->channel.received};

    add_sums(neighbor, &end);
    return end;
}

static void write_neighbor(const struct neighbor *neighbor, struct buffer *out)
{
    struct link_end_state end = link_end_state(neighbor);
    const uint64_t numbers[] = {end.session, end.peer_session, end.last_news, end.acknowledged,
                                end.received};

    buffer_add_comma(out);
    buffer_add_char(out, '[');
    buffer_add_quoted(out, neighbor->config.name);
    buffer_add_char(out, ',');
    buffer_add_quoted(out, neighbor_state_words[neighbor->state]);
    buffer_add_text(out, end.is_blocked ? ",true" : ",false");
    buffer_add_text(out, neighbor->config.external ? ",true" : ",false");
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        buffer_add_char(out, ',');
        buffer_add_number(out, numbers[i]);
    }
    if (end.has_stragglers || end.sum_count)
        buffer_add_text(out, end.has_stragglers ? ",true" : ",false");
    for (size_t i = 0; i < end.sum_count; i++)
        buffer_printf(out, ",%" PRIu64 ",%" PRIu64, end.told[i], end.heard[i]);
    buffer_add_char(out, ']');
}

void status_write(struct router *router, struct buffer *out)
{
    const struct protocol *protocol = router->protocol;
    const char *busy = router_busy_reason(router);
    bool deferring =
        startup_is_under_way(router) ||
        (protocol->is_deferring && protocol->is_deferring(feature_state(router, FEATURE_ROUTING)));

    buffer_add_text(out, "{\"uptime_us\":");
    buffer_add_number(out, (uint64_t)(router->now - router->started_at));
    buffer_add_count(out, "routers_known", router->names.count);
    buffer_add_text(out, ",\"busy\":");
    if (busy)
        buffer_add_quoted(out, busy);
    else
        buffer_add_text(out, "null");
    buffer_add_text(out, deferring ? ",\"deferring\":true" : ",\"deferring\":false");
    if (protocol->has_failed && protocol->has_failed(feature_state(router, FEATURE_ROUTING)))
        buffer_add_text(out, ",\"failed\":true");
    if (protocol->may_never_settle &&
        protocol->may_never_settle(feature_state(router, FEATURE_ROUTING)))
        buffer_add_text(out, ",\"may_never_settle\":true");
    if (router->config.daemon)
        buffer_printf(out, ",\"daemon\":\"%s\"", router->config.daemon_config ? "own" : "written");
    if (awaits_round(router))
        buffer_add_text(out, ",\"awaits_round\":true");
    buffer_add_text(out, ",\"neighbors\":[");
    NEIGHBOR_FOREACH (neighbor, router)
        if (!neighbor->retired)
            write_neighbor(neighbor, out);
    buffer_add_text(out, "]}");
}
