/* What each neighbour offers for a destination, and why the router does not take it. A protocol
 * ranks routes with a function that also gives the reason, so its choices and this account of them
 * cannot differ. It answers two requests:
 *
 *   {"request": "distances"}  ->  {DESTINATION: {NEIGHBOUR: COST}}
 *       With "reasons": true, each COST is an OFFER instead.
 *   {"request": "offers", "destination": NAME}  ->  {"rule": RULE, "offers": [OFFER...]}
 *
 *   OFFER: {"via": NEIGHBOUR, "cost": COST, "reason": REASON, "told": REASON?, "from": SOURCE?}
 *
 * Only neighbours that are up are listed. COST is the link's plus the neighbour's, or null.
 * "reason" is null for a next hop of the protocol's route, even beneath a fixed one. A router
 * cannot see why a neighbour offers nothing, but that neighbour can: its own "told" says why this
 * neighbour is told something other than its route. RULE is "least cost", or else "policy" or
 * "area" if that beat an offer which costs no more. */
#pragma once

#include "routerd/routing/protocol.h"

#define REASONS(X)                                                                                 \
    /* It lost to the route in use. */                                                             \
    X(DEARER, "dearer")                                                                            \
    X(TIE, "tie")                                                                                  \
    X(POLICY, "policy")                                                                            \
    X(LONGER_AS_PATH, "longer AS path")                                                            \
    X(AREA, "area")                                                                                \
    X(OWN_PREFIX, "own prefix")                                                                    \
    X(NOT_YET_TAKEN, "not yet taken")                                                              \
    /* It cannot be used. */                                                                       \
    X(NO_OFFER, "no offer")                                                                        \
    X(INFINITY, "infinity")                                                                        \
    X(HOP_BOUND, "hop bound")                                                                      \
    X(NOT_REMEMBERED, "not remembered")                                                            \
    X(REFUSED_ORIGIN, "refused origin")                                                            \
    /* These three, and POLICY, also explain what a neighbour is told. */                          \
    X(HELD_DOWN, "held down")                                                                      \
    X(LOOP_IN_PATH, "loop in path")                                                                \
    X(OUTSIDE_AREA, "outside the area")                                                            \
    /* These explain only that. */                                                                 \
    X(POISONED, "poisoned")                                                                        \
    X(SPLIT_HORIZON, "split horizon")                                                              \
    X(LIE, "lie")                                                                                  \
    X(LEAK, "leak")

enum reason {
    NO_REASON,
#define REASON_NAME(name, word) REASON_##name,
    REASONS(REASON_NAME)
#undef REASON_NAME
};

/* How one route ranks against another: below 0 if it is the better, and by which rule. */
struct ranking {
    int order;
    enum reason reason;
};

static inline struct ranking rank_by(int64_t a, int64_t b, enum reason reason)
{
    return (struct ranking){(a > b) - (a < b), a == b ? REASON_TIE : reason};
}

/* Why an offer that ranks so against the route in use is not in use itself. */
static inline enum reason reason_for_losing(struct ranking ranking)
{
    return ranking.order < 0 ? REASON_NOT_YET_TAKEN : ranking.reason;
}

struct offer_account {
    cost_t cost;        /* of the link and beyond */
    enum reason reason; /* NO_REASON: only its cost counts */
    enum reason told;
    const char *from; /* optional */
};

typedef struct offer_account account_for_offer(const void *context, const struct neighbor *neighbor,
                                               node_t destination);

/* Answers either request. */
void offers_reply(const struct router *router, account_for_offer *account, const void *context,
                  struct request *request);
