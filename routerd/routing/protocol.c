#include "routerd/routing/protocol.h"

void startup_end(struct router *router)
{
    timer_cancel(&router->timers, &router->startup_patience);
}

static void give_up(void *owner)
{
    struct router *router = owner;

    startup_end(router);
    router->protocol->startup->give_up(feature_state(router, FEATURE_STARTUP));
}

void startup_lose_neighbor(void *state, struct neighbor *neighbor)
{
    (void)state;
    give_up(neighbor->router);
}

void startup_begin(struct router *router)
{
    const struct startup *startup = router->protocol->startup;
    const struct settings *settings = &router->config.settings;

    router->rank = 0;
    if (!startup || !router->host.launch_rank || router->now != router->started_at ||
        settings->stepped || (startup->suits && !startup->suits(settings)))
        return;
    router->rank = router->host.launch_rank;
    feature_start(router, FEATURE_STARTUP, &startup->feature);
    router->startup_patience = (struct timer){.fire = give_up, .owner = router};
    timer_set(&router->timers, &router->startup_patience,
              router->now + startup->patience * settings->dead);
}

bool startup_holds_routes(const struct router *router)
{
    const struct startup *startup = router->protocol->startup;

    return startup_is_under_way(router) && startup->holds_routes &&
           startup->holds_routes(feature_state(router, FEATURE_STARTUP));
}

void startup_give_up(struct router *router)
{
    if (startup_is_under_way(router))
        give_up(router);
}

void protocol_send(struct neighbor *neighbor, bool all)
{
    struct router *router = neighbor->router;
    const struct protocol *protocol = router->protocol;
    void *startup = feature_state(router, FEATURE_STARTUP);
    struct buffer *message = &router->message;
    bool may_send = protocol->compose && !(startup_is_under_way(router) &&
                                           protocol->startup->holds_news(startup, neighbor));

    while (may_send) {
        if (!all && !channel_has_room(&neighbor->channel))
            return;
        buffer_truncate(message, 0);
        enum message_kind kind =
            protocol->compose(feature_state(router, FEATURE_ROUTING), neighbor, message);
        if (kind == MESSAGE_NONE)
            break;
        channel_send(neighbor, kind, message->data, message->length);
        report(router, &(struct report){.kind = EVENT_MESSAGE_SENT,
                                        .neighbor = neighbor,
                                        .text = message->data});
    }
    if (!startup)
        return;
    buffer_truncate(message, 0);
    protocol->startup->compose(startup, neighbor, message);
    if (message->length)
        channel_send(neighbor, MESSAGE_NEWS, message->data, message->length);
}

bool lies_follow(struct router *router, json_t **told)
{
    json_t *lies = router->config.lies;

    if (lies == *told || json_equal(lies, *told))
        return false;
    json_decref(*told);
    *told = json_incref(lies);
    MEMBER_FOREACH (lies, name, cost)
        if (strcmp(name, DEFAULT_ROUTE) != 0)
            names_add(&router->names, name, strlen(name));
    return true;
}
