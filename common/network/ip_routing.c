#include "common/network/ip_routing.h"

/* RFC 2328, appendix B. A refresh must also leave MinLSArrival far behind. */
#define OSPF_REFRESH_MAX (1800 * SECOND)
#define OSPF_REFRESH_MIN (5 * SECOND)

static const char *protocol_of(const struct config *config)
{
    return protocol_words[config->settings.protocol];
}

/* Our own protocol of the same family, which has none of these limits. */
static const char *relative_of(const struct config *config)
{
    return config->settings.protocol == PROTOCOL_OSPF ? "ls" : "dv";
}

static bool lacks(const struct config *config, const char *what, struct error *error)
{
    return fail(error, "protocol %s %s; use protocol %s", protocol_of(config), what,
                relative_of(config));
}

static bool check_ospf_timers(const struct settings *settings, struct error *error)
{
    if (settings->hello % SECOND || settings->dead % SECOND ||
        settings->hello > UINT16_MAX * SECOND)
        return fail(error,
                    "protocol ospf counts hello (%s) and dead (%s) in whole seconds; "
                    "set hello=1s or more, or use protocol ls",
                    duration_text(settings->hello).text, duration_text(settings->dead).text);
    if (settings->refresh < OSPF_REFRESH_MIN || settings->refresh > OSPF_REFRESH_MAX)
        return fail(error, "protocol ospf needs a refresh from 5s to 1800s; use protocol ls");
    return true;
}

static bool check_settings(const struct config *config, struct error *error)
{
    const struct settings *settings = &config->settings;

    if (settings->stepped)
        return lacks(config, "runs by its timers and cannot be stepped", error);
    if (settings_are_adaptive(settings))
        return lacks(config, "cannot follow a metric that is measured", error);
    return settings->protocol != PROTOCOL_OSPF || check_ospf_timers(settings, error);
}

static bool check_link(const struct config *config, const struct neighbor_config *link,
                       struct error *error)
{
    cost_t cost = link->quality.cost;

    if (link->external)
        return lacks(config, "cannot talk to an external router", error);
    if (config->settings.protocol != PROTOCOL_OSPF)
        return true;
    if (link->area)
        return fail(error,
                    "the link is in area %u, and protocol ospf runs only area 0; "
                    "take the areas out, or use protocol ls",
                    link->area);
    if (!settings_count_hops(&config->settings) &&
        (cost % COST_UNIT || cost > OSPF_COST_MAX * COST_UNIT))
        return fail(error,
                    "cost %s is not a whole number from 1 to %d, as protocol ospf needs; "
                    "scale or round the costs, set metric=hops, or use protocol ls",
                    cost_text(cost).text, OSPF_COST_MAX);
    return true;
}

static bool check_prefix(const struct config *config, const struct prefix *prefix,
                         struct error *error)
{
    const char *owner = is_host_route(prefix) && settings_route_names(&config->settings)
                            ? addressing_find_name(&config->addressing, ip_number(prefix))
                            : NULL;

    if (prefix->version != 4)
        return lacks(config, "carries only IPv4", error);
    if (is_link_network(prefix))
        return lacks(config, "has its links in 100.64.0.0/10", error);
    if (is_reserved_network(prefix) &&
        (config->settings.protocol == PROTOCOL_RIPV2 || config->daemon))
        return fail(error,
                    "%s takes no prefix that begins in 0.0.0.0/8, 127.0.0.0/8 or 224.0.0.0/3; "
                    "choose another, or use protocol %s",
                    config->daemon ? daemon_words[config->daemon] : "RIP", relative_of(config));
    return !owner || fail(error,
                          "it is the address of %s, and under protocol %s stands for that name; "
                          "set destinations=prefixes to let others announce it",
                          owner, protocol_of(config));
}

static bool check_addresses(const struct config *config, struct error *error)
{
    const struct addressing *addressing = &config->addressing;

    if (!addressing->ip.version ||
        (settings_route_names(&config->settings) && !addressing->directory_count))
        return fail(error,
                    "protocol %s routes addresses, so it needs \"ip\" and a \"directory\" of the "
                    "other routers; \"ctl configs\" writes both. By hand, give --ip ADDRESS and "
                    "--set destinations=prefixes",
                    protocol_of(config));
    size_t in_router_lsa = config->neighbor_count;
    for (size_t i = 0; i < addressing->prefix_count; i++) {
        if (!check_prefix(config, &addressing->prefixes[i], error))
            return fail_at(error, "prefix %s", prefix_text(&addressing->prefixes[i]).text);
        in_router_lsa += is_host_route(&addressing->prefixes[i]);
    }
    return config->settings.protocol != PROTOCOL_OSPF || in_router_lsa <= OSPF_LINKS_MAX ||
           fail(error,
                "protocol ospf fits at most %d links and /32 prefixes into a router's LSA; "
                "use protocol ls",
                OSPF_LINKS_MAX);
}

bool ip_routing_check(const struct config *config, struct error *error)
{
    if (!settings_speak_ip(&config->settings))
        return true;
    if (!check_settings(config, error))
        return false;
    if (config->external)
        return lacks(config, "cannot talk to an external router", error);
    if (config->lies)
        return lacks(config, "tells no lies", error);
    for (size_t i = 0; i < config->neighbor_count; i++)
        if (!check_link(config, &config->neighbors[i], error))
            return fail_at(error, "link to %s", config->neighbors[i].name);
    return check_addresses(config, error);
}
