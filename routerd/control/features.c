#include "routerd/control/features.h"

#include "routerd/routing/protocol.h"

extern const struct feature log_feature, fib_feature, events_feature, journal_feature,
    control_feature, describe_feature, capture_feature, rounds_feature, metric_feature,
    origins_feature, static_routes_feature, packets_feature, switching_feature, circuits_feature,
    ip_feature, echo_feature, traffic_feature, forget_feature;
extern const struct protocol link_state_protocol, ospf_protocol, ripv2_protocol,
    distance_vector_protocol, path_vector_protocol, program_protocol, central_protocol;

static const struct feature *const features[FEATURE_COUNT] = {
    [FEATURE_LOG] = &log_feature,
    [FEATURE_FIB] = &fib_feature,
    [FEATURE_EVENTS] = &events_feature,
    [FEATURE_CONTROL] = &control_feature,
    [FEATURE_DESCRIBE] = &describe_feature,
    [FEATURE_CAPTURE] = &capture_feature,
    [FEATURE_ROUNDS] = &rounds_feature,
    [FEATURE_METRIC] = &metric_feature,
    [FEATURE_STATIC_ROUTES] = &static_routes_feature,
    [FEATURE_PACKETS] = &packets_feature,
    [FEATURE_SWITCHING] = &switching_feature,
    [FEATURE_CIRCUITS] = &circuits_feature,
    [FEATURE_ECHO] = &echo_feature,
    [FEATURE_TRAFFIC] = &traffic_feature,
    [FEATURE_ORIGINS] = &origins_feature,
    [FEATURE_IP] = &ip_feature,
    [FEATURE_FORGET] = &forget_feature,
    [FEATURE_JOURNAL] = &journal_feature,
};

/* All its routes are fixed ones, which static_routes.c installs. */
static const struct protocol static_protocol = {0};

static const struct protocol *const protocols[] = {
    [PROTOCOL_LS] = &link_state_protocol,       [PROTOCOL_DV] = &distance_vector_protocol,
    [PROTOCOL_RIP] = &distance_vector_protocol, [PROTOCOL_PV] = &path_vector_protocol,
    [PROTOCOL_CENTRAL] = &central_protocol,     [PROTOCOL_STATIC] = &static_protocol,
    [PROTOCOL_OSPF] = &ospf_protocol,           [PROTOCOL_RIPV2] = &ripv2_protocol,
    [PROTOCOL_PROGRAM] = &program_protocol,
};

void features_start_routing(struct router *router)
{
    const struct config *config = &router->config;

    router->protocol = protocols[config_protocol(config)];
    if (config->daemon && router->host.guest)
        router->protocol = router->host.guest;
    router->fib->keeps_lost_hops = router->protocol->keeps_lost_hops;
    feature_start(router, FEATURE_ROUTING, &router->protocol->feature);
    startup_begin(router);
}

void features_start(struct router *router)
{
    for (enum feature_id id = 0; id < FEATURE_COUNT; id++) {
        if (id == FEATURE_ROUTING)
            features_start_routing(router);
        else if (features[id])
            feature_start(router, id, features[id]);
    }
}
