/* A routing protocol is a feature that hands routes to the forwarding table, in its `settle` hook.
 *
 * It does not send when it likes. It notes what each neighbour has yet to hear, and is asked for a
 * message when the channel has room. So news that is overtaken is never sent, a slow neighbour
 * costs no memory, and any protocol can be run in rounds. */
#pragma once

#include "routerd/forwarding/fib.h"

/* How the routers of a large lab, which start all at once, put their first news in order so that
 * each wakes less often (startup/). News is only held back, so the tables come out the same. */
struct startup {
    struct feature feature;

    /* Optional: whether it suits the router's settings. */
    bool (*suits)(const struct settings *settings);
    int patience; /* it is given up after this many dead intervals */
    bool (*holds_news)(const void *state, const struct neighbor *to);

    /* Optional: whether so much news is still to come that routes are not worth computing. */
    bool (*holds_routes)(const void *state);

    /* The neighbour has been sent all that it may have now. Writes what follows that, if any. */
    void (*compose)(void *state, const struct neighbor *to, struct buffer *out);
    void (*give_up)(void *state);
};
extern const struct startup bootstrap_startup, turns_startup;

struct protocol {
    struct feature feature;

    /* Writes the next message for the neighbour, of MESSAGE_ROOM bytes or fewer if it can. */
    enum message_kind (*compose)(void *state, struct neighbor *to, struct buffer *out);

    /* Whether `compose` has anything to write but periodic repeats. It may err towards yes. */
    bool (*has_news)(void *state, const struct neighbor *to);

    /* Optional, for vectors: has `compose` write the whole vector, not only what has changed. */
    void (*repeat)(void *state, struct neighbor *to);

    /* Optional: the prefix has become one of the router's own, or ceased to be (origins.h). */
    void (*origin_changed)(void *state, node_t prefix);

    /* Optional: ctl has removed this other router for good. */
    void (*router_removed)(void *state, node_t removed);

    /* Optional: whether work is put off in the hope of more news, and doing it now. */
    bool (*is_deferring)(void *state);
    void (*hurry)(void *state);

    /* Optional: someone is about to look at the table, so fill in what forwarding can do without.
     */
    void (*complete_table)(void *state);

    /* Optional, for a protocol that does without the channel: numbers below 2^53 that sum up what
     * it has told a neighbour that is up, and what it has heard. The link is at rest when each end
     * has heard what the other told. False if there is no telling. */
    bool (*sum_up)(void *state, const struct neighbor *neighbor, uint64_t *told, uint64_t *heard);

    /* Optional, where sums can come back to an earlier value while news is under way: the numbers
     * of the last news that it has sent the neighbour, and of the last that it has heard. */
    void (*number_news)(void *state, const struct neighbor *neighbor, uint64_t *sent,
                        uint64_t *heard);

    /* Optional: the neighbour's state, for a protocol that has states of its own. */
    const char *(*adjacency_word)(void *state, const struct neighbor *neighbor);

    /* Optional: it has given up for good, so `ctl wait` should say why rather than wait. */
    bool (*has_failed)(void *state);

    /* Optional, for a daemon: adds what only its packets show to the reply of control/describe.c,
     * and tells whether that may keep the lab from ever settling. */
    void (*describe)(void *state, json_t *reply);
    bool (*may_never_settle)(void *state);

    /* The table is not the router's to change, not even when it loses a next hop. */
    bool keeps_lost_hops;

    /* Optional. The bootstrap needs the other two: a number that is the same at both ends of a link
     * if they hold the same, and dropping what the neighbour has yet to be sent. */
    const struct startup *startup;
    uint64_t (*digest)(const struct neighbor *neighbor);
    void (*skip_news)(struct neighbor *to);
};

/* Whether a routerd that we have yet to meet should be at the far end. */
static inline bool neighbor_is_expected(const struct neighbor *neighbor)
{
    return neighbor->state < NEIGHBOR_MISMATCH && neighbor->config.status == LINK_UP &&
           neighbor->config.quality.loss < LOSS_ALL && !neighbor->config.external;
}

/* Call it when the protocol has started. It does nothing unless the lab calls for a start-up. */
void startup_begin(struct router *router);

static inline bool startup_is_under_way(const struct router *router)
{
    return timer_is_set(&router->startup_patience);
}

/* When it has run its course, or stops. */
void startup_end(struct router *router);
void startup_lose_neighbor(void *state, struct neighbor *neighbor);
bool startup_holds_routes(const struct router *router);
void startup_give_up(struct router *router);

/* Sends what the protocol has for the neighbour: as the window allows, or `all` of it. */
void protocol_send(struct neighbor *neighbor, bool all);

/* For `compose`: an entry was written from `mark` on. If it overfills a message that has others,
 * takes it back and returns false. */
static inline bool message_entry_fits(struct buffer *out, size_t mark)
{
    if (out->length + 2 <= MESSAGE_ROOM || out->data[mark] != ',')
        return true;
    buffer_truncate(out, mark);
    return false;
}

/* A faulty router advertises the false costs in its config, and routes by the truth. Replaces the
 * cost and returns true if it lies about this link or destination. */
static inline bool lie_about(const struct router *router, node_t node, cost_t *cost)
{
    return router->config.lies && node != SELF && !names_is_vacant(&router->names, node) &&
           config_lie(&router->config, router_name_of(router, node), cost);
}

/* Makes `told` a reference to the config's lies, and learns the names in them. True if they are
 * not what `told` was. */
bool lies_follow(struct router *router, json_t **told);
