/* The first vectors of a large lab.
 *
 * Left alone, routers that start together pass on many routes that a better one soon overtakes. So
 * they take turns by rank, which is a router's place in the launch. In odd passes a router waits
 * for its neighbours of higher rank and then tells those of lower rank; even passes run the other
 * way. One pass so carries a route right across the lab. After the last, news goes at once, as it
 * does when a neighbour is lost or the passes take too long.
 *
 *   {"type": "sweep", "number": N}: you have all my news up to this pass. */
#include "common/base/memory.h"
#include "routerd/core/request.h"
#include "routerd/routing/protocol.h"

/* On a map of the world's backbones, five each way leave a hundredth of the work. */
enum { LAST_PASS = 10 };

struct peer {
    uint32_t rank; /* 0: it takes no part */
    uint8_t heard;
    uint8_t told;
};

struct turns {
    struct router *router;
    uint8_t pass;       /* the latest in which our turn has come */
    struct peer *peers; /* by port */
    size_t capacity;
};

/* Routes that go by the clock cannot wait for their turn, and a few prefixes need not. */
static bool suits(const struct settings *settings)
{
    return settings->triggered && !settings->expiry && settings_route_names(settings);
}

static void give_up(void *state)
{
    ((struct turns *)state)->pass = LAST_PASS;
}

static bool runs_towards(const struct turns *turns, unsigned pass, const struct peer *peer)
{
    return (peer->rank < turns->router->rank) == (pass % 2 == 1);
}

static bool is_our_turn(const struct turns *turns, unsigned pass)
{
    NEIGHBOR_FOREACH (neighbor, turns->router) {
        if (neighbor_is_expected(neighbor))
            return false;
        const struct peer *peer = neighbor_is_up(neighbor) ? &turns->peers[neighbor->port] : NULL;
        if (peer && peer->rank && !runs_towards(turns, pass, peer) && peer->heard < pass)
            return false;
    }
    return true;
}

static void advance(void *state)
{
    struct turns *turns = state;

    while (turns->pass < LAST_PASS && is_our_turn(turns, turns->pass + 1u))
        if (++turns->pass == LAST_PASS)
            startup_end(turns->router);
}

/* The latest of our turns that ran towards this neighbour. */
static uint8_t turn_for(const struct turns *turns, const struct peer *peer)
{
    return turns->pass == 0 || runs_towards(turns, turns->pass, peer) ? turns->pass
                                                                      : turns->pass - 1;
}

static bool holds_news(const void *state, const struct neighbor *to)
{
    const struct turns *turns = state;
    const struct peer *peer = &turns->peers[to->port];

    return peer->rank && peer->told == turn_for(turns, peer);
}

static void end_turn(void *state, const struct neighbor *to, struct buffer *out)
{
    const struct turns *turns = state;
    struct peer *peer = &turns->peers[to->port];

    if (!peer->rank || peer->told == turn_for(turns, peer))
        return;
    peer->told = turn_for(turns, peer);
    buffer_add_text(out, "{\"type\":\"sweep\",\"number\":");
    buffer_add_number(out, peer->told);
    buffer_add_char(out, '}');
}

static bool receive(void *state, struct neighbor *from, const struct token *message)
{
    struct turns *turns = state;
    const struct token *given = token_member(message, "number");
    uint64_t number;

    if (!token_count(given, &number))
        return token_refuse(&from->router->flaw, "number", given, "a whole number");
    turns->peers[from->port].heard = number < LAST_PASS ? (uint8_t)number : LAST_PASS;
    return true;
}

static void neighbor_came_up(void *state, struct neighbor *neighbor)
{
    struct turns *turns = state;
    bool takes_part = neighbor_is_local(neighbor) && neighbor->peer_rank != turns->router->rank;

    RESERVE(turns->peers, turns->capacity, neighbor->port + 1u);
    turns->peers[neighbor->port] = (struct peer){.rank = takes_part ? neighbor->peer_rank : 0};
}

static void stop(void *state)
{
    struct turns *turns = state;

    startup_end(turns->router);
    free(turns->peers);
}

static void handle_progress(void *state, struct request *request)
{
    /* The early passes carry the most routes. */
    static const uint8_t percent[LAST_PASS + 1] = {0, 10, 28, 38, 54, 64, 74, 82, 89, 95, 100};
    const struct turns *turns = state;

    request_reply(request, json_pack("{si}", "percent", percent[turns->pass]));
}

static const struct request_handler requests[] = {{"progress", handle_progress}, {0}};
static const struct message_handler messages[] = {{"sweep", receive}, {0}};

const struct startup turns_startup = {
    .feature = {.size = sizeof(struct turns),
                .stop = stop,
                .neighbor_up = neighbor_came_up,
                .neighbor_down = startup_lose_neighbor,
                .settle = advance,
                .requests = requests,
                .messages = messages},
    .suits = suits,
    .patience = 2,
    .holds_news = holds_news,
    .compose = end_turn,
    .give_up = give_up,
};
