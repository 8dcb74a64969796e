/* Synchronous rounds for a stepped lab, for any protocol.
 *
 * ctl tells every router to send ({"request": "step", "phase": "send"}), waits until all has
 * arrived, and then tells every router to take it in ("phase": "receive"). Between the two, routing
 * messages lie unread, so no router can act on news of the round that it is still sending.
 *
 * For one update at a time ctl tells a single router to send, with "whole": true and perhaps
 * "to": NEIGHBOUR. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/control/router.h"
#include "routerd/core/request.h"
#include "routerd/link/neighbor_table.h"

enum { HELD_BYTES_MAX = 64 << 20 };

struct held_message {
    struct neighbor *from; /* NULL once that neighbour is lost */
    size_t start;
    size_t length;
};

struct rounds {
    struct router *router;
    uint64_t round;
    bool receiving;
    struct buffer texts;
    struct held_message *held;
    size_t count;
    size_t capacity;
};

static void stop(void *state)
{
    struct rounds *rounds = state;

    buffer_free(&rounds->texts);
    free(rounds->held);
}

static bool hold(void *state, struct neighbor *from, const struct token *message)
{
    struct rounds *rounds = state;

    if (!rounds->router->config.settings.stepped || rounds->receiving ||
        rounds->texts.length > HELD_BYTES_MAX)
        return false;
    RESERVE(rounds->held, rounds->capacity, rounds->count + 1);
    rounds->held[rounds->count++] =
        (struct held_message){from, rounds->texts.length, message->length};
    buffer_add(&rounds->texts, message->text, message->length);
    return true;
}

static void forget_neighbor(void *state, struct neighbor *neighbor)
{
    struct rounds *rounds = state;

    for (size_t i = 0; i < rounds->count; i++)
        if (rounds->held[i].from == neighbor)
            rounds->held[i].from = NULL;
}

/* To all, unless a neighbour is given. */
static void send_round(struct router *router, const struct neighbor *only, bool is_whole)
{
    /* A router that forgets offers depends on hearing them again. */
    is_whole |= settings_forget_offers(&router->config.settings);
    router_hurry(router);
    NEIGHBOR_FOREACH (neighbor, router) {
        if (!neighbor_is_up(neighbor) || (only && neighbor != only))
            continue;
        if (is_whole && router->protocol->repeat)
            router->protocol->repeat(feature_state(router, FEATURE_ROUTING), neighbor);
        protocol_send(neighbor, true);
    }
}

static void receive_round(struct rounds *rounds)
{
    struct router *router = rounds->router;

    rounds->receiving = true;
    for (size_t i = 0; i < rounds->count; i++) {
        const struct held_message *held = &rounds->held[i];
        if (held->from)
            channel_dispatch(
                held->from, scan(&router->scanner, rounds->texts.data + held->start, held->length));
    }
    rounds->receiving = false;
    rounds->count = 0;
    buffer_free(&rounds->texts);
    rounds->round++;
    router_hurry(router);
}

static void handle_step(void *state, struct request *request)
{
    struct rounds *rounds = state;
    struct router *router = rounds->router;
    uint64_t sent_before = router->counters.messages_sent;
    const char *to = json_text_or(request->body, "to", NULL);
    const struct neighbor *receiver =
        to ? neighbor_table_find_node(router, names_find(&router->names, to)) : NULL;

    if (!router->config.settings.stepped) {
        request_refuse(request, REFUSED_AS_INVALID,
                       "%s runs freely; start the lab with --stepped to step it",
                       router->config.name);
        return;
    }
    if (to && (!receiver || !neighbor_is_up(receiver))) {
        request_refuse(request, receiver ? REFUSED_BY_NETWORK : REFUSED_AS_INVALID,
                       "%s has no %slink to %s", router->config.name, receiver ? "working " : "",
                       to);
        return;
    }
    if (strcmp(json_text_or(request->body, "phase", ""), "send") == 0) {
        router->sending_round = rounds->round + 1;
        send_round(router, receiver, member_is_true(request->body, "whole"));
        router->sending_round = 0;
    } else {
        receive_round(rounds);
    }
    request_reply(request, json_pack("{sIsI}", "round", (json_int_t)rounds->round, "messages",
                                     (json_int_t)(router->counters.messages_sent - sent_before)));
}

static const struct request_handler requests[] = {{"step", handle_step}, {0}};

const struct feature rounds_feature = {.size = sizeof(struct rounds),
                                       .stop = stop,
                                       .neighbor_down = forget_neighbor,
                                       .hold = hold,
                                       .requests = requests};
