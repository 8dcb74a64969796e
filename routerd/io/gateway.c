#include "routerd/io/gateway.h"

#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/io/gateway_ip.h"
#include "routerd/io/gateway_udp.h"

struct gateway {
    struct relay *relay;
    struct attachment *attachment;
};

static void stop(void *state)
{
    struct daemon *daemon = state;

    if (!daemon->gateway)
        return;
    relay_close(daemon->gateway->relay);
    attachment_close(daemon->gateway->attachment);
    free(daemon->gateway);
    daemon->gateway = NULL;
}

static void follow_config(void *state)
{
    struct daemon *daemon = state;

    if (!json_object_get(daemon->router->config.json, "programs") &&
        !daemon->router->config.daemon) {
        stop(daemon);
        return;
    }
    if (!daemon->gateway) {
        daemon->gateway = allocate(1, sizeof *daemon->gateway);
        daemon->gateway->relay = relay_open(daemon);
        daemon->gateway->attachment = attachment_open(daemon);
    }
    relay_follow_config(daemon->gateway->relay);
    attachment_follow_config(daemon->gateway->attachment);
}

static void settle(void *state)
{
    const struct gateway *gateway = ((struct daemon *)state)->gateway;

    if (gateway)
        attachment_flush(gateway->attachment);
}

static const char *busy(void *state)
{
    const struct gateway *gateway = ((struct daemon *)state)->gateway;

    return gateway && attachment_is_pending(gateway->attachment) ? "taking over its TUN device"
                                                                 : NULL;
}

/* {"programs": as in the config, "device": STATE, "entrances": {ID: STATE}, "exits": {ID: STATE}}
 * With "reopen" in the request, the router first takes the device of its new namespace. */
static void handle_programs(void *state, struct request *request)
{
    const struct daemon *daemon = state;
    json_t *reply =
        json_pack("{sO*}", "programs", json_object_get(daemon->router->config.json, "programs"));

    if (daemon->gateway) {
        if (json_is_true(json_object_get(request->body, "reopen")))
            attachment_reopen(daemon->gateway->attachment);
        relay_describe(daemon->gateway->relay, reply);
        attachment_describe(daemon->gateway->attachment, reply);
    }
    request_reply(request, reply);
}

static const struct request_handler requests[] = {{"programs", handle_programs}, {0}};

static const struct feature gateway_feature = {.stop = stop,
                                               .reconfigured = follow_config,
                                               .settle = settle,
                                               .busy = busy,
                                               .requests = requests};

void gateway_start(struct daemon *daemon)
{
    daemon->router->features[FEATURE_GATEWAY] = (struct running_feature){&gateway_feature, daemon};
    follow_config(daemon);
}
