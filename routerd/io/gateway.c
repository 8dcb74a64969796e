#include "routerd/io/gateway.h"

#include "common/base/json.h"
#include "routerd/core/request.h"

/* The two come later in the order of hooks, and so hear of the config next. */
static void follow_config(void *state)
{
    struct router *router = state;

    if (!json_object_get(router->config.json, "programs") && !router->config.daemon) {
        feature_stop(router, FEATURE_RELAY);
        feature_stop(router, FEATURE_ATTACHMENT);
    } else if (!feature_state(router, FEATURE_RELAY)) {
        feature_start(router, FEATURE_RELAY, &relay_feature);
        feature_start(router, FEATURE_ATTACHMENT, &attachment_feature);
    }
}

/* {"programs": as in the config, "device": STATE, "entrances": {ID: STATE}, "exits": {ID: STATE}}
 * With "reopen" in the request, the router first takes the device of its new namespace. */
static void handle_programs(void *state, struct request *request)
{
    const struct router *router = state;
    struct attachment *attachment = feature_state(router, FEATURE_ATTACHMENT);
    json_t *reply =
        json_pack("{sO*}", "programs", json_object_get(router->config.json, "programs"));

    if (attachment) {
        if (member_is_true(request->body, "reopen"))
            attachment_reopen(attachment);
        relay_describe(feature_state(router, FEATURE_RELAY), reply);
        attachment_describe(attachment, reply);
    }
    request_reply(request, reply);
}

static const struct request_handler requests[] = {{"programs", handle_programs}, {0}};

static const struct feature gateway_feature = {.reconfigured = follow_config, .requests = requests};

void gateway_start(struct router *router)
{
    feature_start(router, FEATURE_GATEWAY, &gateway_feature);
    EACH_WITH (reconfigured, feature, router)
        if (feature >= &router->features[FEATURE_GATEWAY])
            feature->hooks->reconfigured(feature->state);
}
