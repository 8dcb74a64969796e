#include "routerd/control/router.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/control/features.h"
#include "routerd/link/interface.h"
#include "routerd/link/neighbor_table.h"
#include "routerd/link/tally.h"

static bool will_know_all_routers(const struct settings *settings)
{
    return settings_route_names(settings) && !settings->stub.is_all && !settings->stub.count;
}

static void take_roster(struct router *router, const struct host *host, const char *own)
{
    host->give_roster(host->context, &router->names);
    node_t place = names_find(&router->names, own);
    if (place == NO_NODE) {
        names_free(&router->names);
        return;
    }
    router->roster_count = (uint32_t)router->names.count;
    router->roster_place = place;
    names_swap(&router->names, SELF, place);
}

struct router *router_create(const struct host *host, struct config *config, struct error *error)
{
    struct router *router = allocate(1, sizeof *router);

    if (host->give_roster && will_know_all_routers(&config->settings) && !config->settings.stepped)
        take_roster(router, host, config->name);
    if (!neighbor_table_learn_names(&router->names, config, error)) {
        names_free(&router->names);
        config_free(config);
        free(router);
        return NULL;
    }
    router->host = *host;
    /* Tables that have their size from the start leave no holes in the heap. */
    if (will_know_all_routers(&config->settings))
        names_reserve(&router->names, host->launch_size);
    /* Not even 0 may be added to a null pointer, and NEIGHBOR_FOREACH would. */
    router->neighbors = allocate(1, sizeof *router->neighbors);
    router->config = *config;
    router->started_at = router_clock(router);
    router->last_session = host->first_session;
    router->address = names_hash(&router->names, SELF);
    router->random.state = random_mix(config->settings.seed) ^ router->address;
    neighbor_table_update(router);
    features_start(router);
    report_notice(router, "started on %s with protocol %s", address_text(&config->listen).text,
                  protocol_words[config->settings.protocol]);
    *config = (struct config){0};
    return router;
}

static void discard_datagram(void *context, const struct neighbor *to, const void *bytes,
                             size_t length)
{
    (void)context, (void)to, (void)bytes, (void)length;
}

void router_destroy(struct router *router)
{
    /* The world must not see the unwinding: in the simulation this is a crash. */
    router->host.send = discard_datagram;
    feature_stop(router, FEATURE_LOG);
    feature_stop(router, FEATURE_EVENTS);
    NEIGHBOR_FOREACH (neighbor, router)
        neighbor_down(neighbor, "this router is stopping");
    for (int id = FEATURE_COUNT; id-- > 0;)
        feature_stop(router, (enum feature_id)id);
    neighbor_table_free(router);
    timers_free(&router->timers);
    scanner_free(&router->scanner);
    buffer_free(&router->outgoing);
    buffer_free(&router->message);
    names_free(&router->names);
    config_free(&router->config);
    free(router);
}

void router_say_goodbye(struct router *router)
{
    router_clock(router);
    report_notice(router, "stopping");
    NEIGHBOR_FOREACH (neighbor, router)
        neighbor_say_goodbye(neighbor);
}

/* Whether the protocol's state was built on rules that no longer hold. */
static bool routing_settings_differ(const json_t *old, const json_t *new)
{
    static const char *const harmless[] = {"hello", "dead", "hop_limit", "seed"};
    json_t *sides[] = {json_object(), json_object()};

    json_object_update(sides[0], json_object_get(old, "settings"));
    json_object_update(sides[1], json_object_get(new, "settings"));
    for (size_t i = 0; i < 2 * COUNT_OF(harmless); i++)
        json_object_del(sides[i % 2], harmless[i / 2]);
    bool differ =
        !json_equal(sides[0], sides[1]) || member_count(old, "as") != member_count(new, "as");
    json_decref(sides[0]);
    json_decref(sides[1]);
    return differ;
}

static bool check_identity(const struct config *old, const struct config *new, struct error *error)
{
    if (strcmp(old->name, new->name) != 0)
        return fail(error, "a running router cannot change its name; restart it");
    if (address_compare(&old->listen, &new->listen) != 0)
        return fail(error, "a running router cannot change its address; restart it");
    if (!members_are_equal(old->json, new->json, "key_file"))
        return fail(error, "a running router cannot change its key; restart it");
    /* Or whoever may change a link could run any command as the router's user. */
    if (!members_are_equal(old->json, new->json, "routing_program"))
        return fail(error, "a running router cannot change its routing program; restart it");
    if (settings_speak_ip(&old->settings) && settings_speak_ip(&new->settings) &&
        !prefix_equals(&old->addressing.ip, &new->addressing.ip))
        return fail(
            error, "a running router cannot change its router ID, which is its \"ip\"; restart it");
    return daemon_check_change(old, new, error) && key_check_addresses(new, error);
}

bool router_reconfigure(struct router *router, struct config *config, bool save,
                        struct error *error)
{
    struct config old = router->config;

    if (!check_identity(&old, config, error) ||
        !neighbor_table_learn_names(&router->names, config, error) ||
        (save && !router->host.save(router->host.context, config->json, error))) {
        config_free(config);
        return false;
    }
    router_clock(router);
    bool restart = routing_settings_differ(old.json, config->json);
    if (restart) {
        NEIGHBOR_FOREACH (neighbor, router) {
            if (neighbor->retired)
                continue;
            neighbor_down(neighbor, "the routing settings changed");
            /* Also if it was not up: a mismatch that it found in our old hellos no longer holds. */
            neighbor->session = ++router->last_session;
        }
        feature_stop(router, FEATURE_STARTUP);
        feature_stop(router, FEATURE_ROUTING);
        fib_clear(router);
    }
    router->config = *config;
    *config = (struct config){0};
    neighbor_table_update(router);
    if (restart)
        features_start_routing(router);
    EACH_WITH (reconfigured, feature, router)
        feature->hooks->reconfigured(feature->state);
    config_free(&old);
    return true;
}

void router_receive(struct router *router, const struct address *from, uint8_t *bytes,
                    size_t length, size_t each)
{
    struct neighbor *neighbor = neighbor_table_find_address(router, from);

    router_clock(router);
    if (!neighbor) {
        router->counters.from_strangers++;
        report_complaint(router, "dropped a packet from %s, which is no neighbour's address",
                         address_text(from).text);
    } else if (length == 0) {
        report_malformed(neighbor, "packet");
    } else {
        router->lateness += tally_lateness(neighbor);
        for (size_t at = 0; at < length; at += each)
            interface_receive(neighbor, bytes + at, length - at < each ? length - at : each);
    }
    router->lateness = 0;
}

void router_run_timers(struct router *router)
{
    timers_run(&router->timers, router_clock(router));
}

void router_settle(struct router *router)
{
    router_clock(router);
    EACH_WITH (settle, feature, router)
        feature->hooks->settle(feature->state);
    NEIGHBOR_FOREACH (neighbor, router) {
        if (!neighbor_is_up(neighbor))
            continue;
        if (!router->config.settings.stepped)
            protocol_send(neighbor, false);
        channel_settle(neighbor);
    }
}

void router_hurry(struct router *router)
{
    router_clock(router);
    startup_give_up(router);
    if (router->protocol->hurry)
        router->protocol->hurry(feature_state(router, FEATURE_ROUTING));
    router_settle(router);
}
