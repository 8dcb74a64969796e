/* The first flood of a large lab.
 *
 * When thousands of routers start together, plain flooding wakes each of them for every few LSAs,
 * and brings it most LSAs more than once. So they go up a tree and down again (the echo algorithm).
 * Hellos carry each router's rank, which is its place in the launch. Its parent is its neighbour of
 * the lowest rank, if that is below its own.
 *
 * 1. A router collects LSAs until all neighbours of higher rank have said "collected". It then
 *    sends what it has to its parent, and says "collected" to all those of lower rank.
 * 2. A router without a parent, or whose parent has said "complete", has the whole database. It
 *    computes its routes, sends the database to its children, and says "complete".
 * 3. Over any other link the two ends compare digests, and send their LSAs only if these differ.
 *
 * LSAs are only held back here, so any ranks give the right tables. When a neighbour is lost, or it
 * takes too long, a router gives up and floods as usual.
 *
 *   {"type": "bootstrap", "stage": "collected", "child": BOOL}
 *   {"type": "bootstrap", "stage": "complete", "digest": N?} */
#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/routing/protocol.h"

enum stage { COLLECTING, COLLECTED, COMPLETE };

struct peer {
    uint32_t rank; /* 0: it takes no part */
    enum stage heard;
    enum stage told;
    bool is_child;
    bool compares; /* its LSAs wait until the two databases have been compared */
    uint64_t digest;
};

struct bootstrap {
    struct router *router;
    enum stage stage;
    const struct neighbor *parent; /* from COLLECTED on, unless there is none */
    struct peer *peers;            /* by port */
    size_t capacity;
};

/* NULL unless the neighbour takes part. */
static struct peer *peer_of(const struct bootstrap *bootstrap, const struct neighbor *neighbor)
{
    struct peer *peer = neighbor_is_up(neighbor) ? &bootstrap->peers[neighbor->port] : NULL;

    return peer && peer->rank ? peer : NULL;
}

static bool has_collected(const struct bootstrap *bootstrap)
{
    const struct router *router = bootstrap->router;

    NEIGHBOR_FOREACH (neighbor, router) {
        const struct peer *peer = peer_of(bootstrap, neighbor);
        if (neighbor_is_expected(neighbor) ||
            (peer && peer->rank > router->rank && peer->heard == COLLECTING))
            return false;
    }
    /* Our own LSA must be among them. */
    return !router->protocol->is_deferring(feature_state(router, FEATURE_ROUTING));
}

static void find_parent(struct bootstrap *bootstrap)
{
    uint32_t lowest = bootstrap->router->rank;

    NEIGHBOR_FOREACH (neighbor, bootstrap->router) {
        const struct peer *peer = peer_of(bootstrap, neighbor);
        if (peer && peer->rank < lowest) {
            lowest = peer->rank;
            bootstrap->parent = neighbor;
        }
    }
}

/* False while a neighbour has yet to send its digest. */
static bool compare_databases(struct bootstrap *bootstrap)
{
    const struct protocol *protocol = bootstrap->router->protocol;
    bool is_over = true;

    NEIGHBOR_FOREACH (neighbor, bootstrap->router) {
        struct peer *peer = peer_of(bootstrap, neighbor);
        if (!peer || !peer->compares)
            continue;
        peer->compares = !peer->is_child && peer->heard != COMPLETE;
        is_over &= !peer->compares;
        if (peer->digest && peer->digest == protocol->digest(neighbor))
            protocol->skip_news(neighbor);
    }
    return is_over;
}

static void advance(void *state)
{
    struct bootstrap *bootstrap = state;
    struct router *router = bootstrap->router;

    if (bootstrap->stage == COLLECTING && has_collected(bootstrap)) {
        bootstrap->stage = COLLECTED;
        find_parent(bootstrap);
    }
    if (bootstrap->stage == COLLECTED &&
        (!bootstrap->parent || bootstrap->peers[bootstrap->parent->port].heard == COMPLETE)) {
        bootstrap->stage = COMPLETE;
        router->protocol->feature.settle(feature_state(router, FEATURE_ROUTING));
    }
    if (bootstrap->stage == COMPLETE && startup_is_under_way(router) &&
        compare_databases(bootstrap))
        startup_end(router);
}

static void give_up(void *state)
{
    struct bootstrap *bootstrap = state;

    bootstrap->stage = COMPLETE;
    bootstrap->parent = NULL;
}

static bool holds_news(const void *state, const struct neighbor *to)
{
    const struct bootstrap *bootstrap = state;

    return bootstrap->peers[to->port].compares && to != bootstrap->parent;
}

static bool holds_routes(const void *state)
{
    return ((const struct bootstrap *)state)->stage != COMPLETE;
}

static bool receive(void *state, struct neighbor *from, const struct token *message)
{
    struct peer *peer = &((struct bootstrap *)state)->peers[from->port];
    const struct token *stage = token_member(message, "stage");

    if (token_equals(stage, "complete")) {
        peer->heard = COMPLETE;
        token_count(token_member(message, "digest"), &peer->digest);
    } else if (token_equals(stage, "collected") && peer->heard == COLLECTING) {
        peer->heard = COLLECTED;
        peer->is_child = token_says(message, "child");
    } else {
        return token_refuse(&from->router->flaw, "\"stage\"", stage, "the next one");
    }
    return true;
}

static void tell_stage(void *state, const struct neighbor *to, struct buffer *out)
{
    const struct bootstrap *bootstrap = state;
    struct peer *peer = peer_of(bootstrap, to);

    if (!peer || peer->told == bootstrap->stage)
        return;
    /* A parent knows that its child will be complete when it is. */
    if (bootstrap->stage == COLLECTED ? peer->rank >= to->router->rank
                                      : to == bootstrap->parent && peer->told == COLLECTED)
        return;
    peer->told = bootstrap->stage;
    buffer_add_text(out, "{\"type\":\"bootstrap\",\"stage\":");
    if (bootstrap->stage == COLLECTED) {
        buffer_add_text(out, "\"collected\",\"child\":");
        buffer_add_text(out, to == bootstrap->parent ? "true" : "false");
    } else if (peer->is_child) {
        buffer_add_text(out, "\"complete\"");
    } else {
        buffer_add_text(out, "\"complete\",\"digest\":");
        buffer_add_number(out, to->router->protocol->digest(to));
    }
    buffer_add_char(out, '}');
}

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    struct bootstrap *bootstrap = state;
    uint32_t rank = neighbor_is_local(neighbor) ? neighbor->peer_rank : 0;

    RESERVE(bootstrap->peers, bootstrap->capacity, neighbor->port + 1u);
    bootstrap->peers[neighbor->port] =
        (struct peer){.rank = rank, .compares = rank && bootstrap->stage != COMPLETE};
}

static void stop(void *state)
{
    struct bootstrap *bootstrap = state;

    startup_end(bootstrap->router);
    free(bootstrap->peers);
}

static void handle_progress(void *state, struct request *request)
{
    static const int percent[] = {[COLLECTING] = 0, [COLLECTED] = 15, [COMPLETE] = 100};
    const struct bootstrap *bootstrap = state;

    request_reply(request, json_pack("{si}", "percent", percent[bootstrap->stage]));
}

static const struct request_handler requests[] = {{"progress", handle_progress}, {0}};
static const struct message_handler messages[] = {{"bootstrap", receive}, {0}};

const struct startup bootstrap_startup = {
    .feature = {.size = sizeof(struct bootstrap),
                .stop = stop,
                .neighbor_up = neighbor_came_up,
                .neighbor_down = startup_lose_neighbor,
                .settle = advance,
                .requests = requests,
                .messages = messages},
    .patience = 1,
    .holds_news = holds_news,
    .holds_routes = holds_routes,
    .compose = tell_stage,
    .give_up = give_up,
};
