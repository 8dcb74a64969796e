/* Forgetting the names of routers and prefixes that have gone, so that a lab can change for ever.
 *
 * Every feature marks the names that it still refers to, and the numbers of the others are used
 * again, but for those of a roster. That happens a while after ctl has removed a router, whenever
 * routes have been lost or withdrawn and the table of names has grown by a quarter, and whenever it
 * holds more prefixes than a lab can have. */
#include "common/base/json.h"
#include "routerd/core/request.h"
#include "routerd/routing/protocol.h"

/* By then a name that is still in use has been given to a new router. */
#define PATIENCE_MAX (64 * SECOND)

struct forgetting {
    struct router *router;
    struct node_set removed; /* by ctl, and not yet forgotten */
    struct timer timer;
    usec_t patience;
    bool has_lost_a_route;
    size_t limit; /* on the names in use; 0 before the first loss */
    size_t prefixes_kept;
};

static void set_limit(struct forgetting *forgetting)
{
    size_t in_use = names_in_use(&forgetting->router->names);

    forgetting->limit = in_use + in_use / 4 + 1;
}

static void forget_unused(struct forgetting *forgetting)
{
    struct router *router = forgetting->router;
    struct node_set used = {0};

    /* One that lies about all tells of every name that it has heard, even without a route. What is
     * overheard of a daemon is kept by name too. */
    if (router->config.daemon || json_object_get(router->config.lies, DEFAULT_ROUTE))
        return;
    MEMBER_FOREACH (router->config.lies, name, cost)
        if (names_find(&router->names, name) != NO_NODE)
            node_set_add(&used, names_find(&router->names, name));
    for (node_t node = SELF; node == SELF || node < router->roster_count; node++)
        node_set_add(&used, node);
    NEIGHBOR_FOREACH (neighbor, router)
        node_set_add(&used, neighbor->node);
    EACH_WITH (mark_names, feature, router)
        feature->hooks->mark_names(feature->state, &used);
    if (used.count < names_in_use(&router->names))
        names_keep(&router->names, &used);
    NEIGHBOR_FOREACH (neighbor, router)
        neighbor->config.name = router_name_of(router, neighbor->node);
    for (node_t node = 0; forgetting->removed.count && node < router->names.count; node++)
        if (!node_set_has(&used, node) || node < router->roster_count)
            node_set_remove(&forgetting->removed, node);
    node_set_free(&used);
    forgetting->has_lost_a_route = false;
    forgetting->prefixes_kept = router->names.prefix_count;
    set_limit(forgetting);
}

static void try_after(struct forgetting *forgetting, usec_t patience)
{
    forgetting->patience = patience;
    timer_set(&forgetting->router->timers, &forgetting->timer, forgetting->router->now + patience);
}

static void forget_removed(void *state)
{
    struct forgetting *forgetting = state;

    forget_unused(forgetting);
    if (forgetting->removed.count && forgetting->patience < PATIENCE_MAX)
        try_after(forgetting, 2 * forgetting->patience);
    else
        node_set_free(&forgetting->removed);
}

static void expect_loss(void *state)
{
    struct forgetting *forgetting = state;

    forgetting->has_lost_a_route = true;
    if (!forgetting->limit)
        set_limit(forgetting);
}

static void notice_loss(void *state, const struct report *event)
{
    const struct forgetting *forgetting = state;

    if (event->kind == EVENT_ROUTE_CHANGED &&
        !fib_route(forgetting->router->fib, event->destination))
        expect_loss(state);
}

static void settle(void *state)
{
    struct forgetting *forgetting = state;
    const struct names *names = &forgetting->router->names;
    bool is_overfull = names->prefix_count > PREFIXES_MAX &&
                       names->prefix_count > forgetting->prefixes_kept + PREFIXES_MAX / 16;

    if (is_overfull || (forgetting->has_lost_a_route && names_in_use(names) >= forgetting->limit))
        forget_unused(forgetting);
}

/* {"routers": [NAME...]} have been removed for good. */
static void handle_forget(void *state, struct request *request)
{
    struct forgetting *forgetting = state;
    struct router *router = forgetting->router;
    const json_t *names = json_object_get(request->body, "routers");

    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = item_text(names, i);
        node_t node = name ? names_find(&router->names, name) : NO_NODE;
        if (node == NO_NODE || node == SELF)
            continue;
        node_set_add(&forgetting->removed, node);
        /* In a stepped lab news must come round by round. */
        if (router->protocol->router_removed && !router->config.settings.stepped)
            router->protocol->router_removed(feature_state(router, FEATURE_ROUTING), node);
    }
    if (forgetting->removed.count)
        try_after(forgetting, router->config.settings.hello);
    request_reply(request, json_object());
}

static void start(void *state)
{
    struct forgetting *forgetting = state;

    forgetting->timer = (struct timer){.fire = forget_removed, .owner = forgetting};
}

static void stop(void *state)
{
    struct forgetting *forgetting = state;

    node_set_free(&forgetting->removed);
}

static const struct request_handler requests[] = {{"forget", handle_forget}, {0}};

const struct feature forget_feature = {.size = sizeof(struct forgetting),
                                       .start = start,
                                       .stop = stop,
                                       .settle = settle,
                                       .event = notice_loss,
                                       .reconfigured = expect_loss,
                                       .requests = requests};
