#include "routerd/core/feature.h"

#include "routerd/core/router.h"

void feature_start(struct router *router, enum feature_id id, const struct feature *hooks)
{
    void *state = router;

    if (hooks->size) {
        state = allocate(1, hooks->size);
        *(struct router **)state = router;
    }
    if (hooks->start)
        hooks->start(state);
    router->features[id] = (struct running_feature){hooks, state};
    router->listeners |= (uint32_t)(hooks->event != NULL) << id;
}

void feature_stop(struct router *router, enum feature_id id)
{
    const struct feature *hooks = router->features[id].hooks;

    router->features[id].hooks = NULL;
    router->listeners &= ~((uint32_t)1 << id);
    if (hooks && hooks->stop)
        hooks->stop(router->features[id].state);
    if (hooks && hooks->size) {
        timers_cancel_within(&router->timers, router->features[id].state, hooks->size);
        free(router->features[id].state);
    }
    router->features[id].state = NULL;
}

static bool is_held(struct router *router, struct neighbor *from, const struct token *message)
{
    EACH_WITH (hold, feature, router)
        if (feature->hooks->hold(feature->state, from, message))
            return true;
    return false;
}

const char *features_receive(struct router *router, struct neighbor *from,
                             const struct token *message)
{
    const struct token *type = token_member(message, "type");

    EACH_WITH (messages, feature, router) {
        for (const struct message_handler *row = feature->hooks->messages; row->type; row++) {
            if (!token_equals(type, row->type))
                continue;
            if (feature == &router->features[FEATURE_ROUTING] && is_held(router, from, message))
                return NULL;
            return row->receive(feature->state, from, message) ? NULL : row->type;
        }
    }
    if (!token_is(type, TOKEN_STRING))
        return "message";
    router->counters.unknown_messages++;
    return NULL;
}
