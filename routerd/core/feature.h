/* A router is its links and a set of features, which the lower layers know
 * only by this table of hooks. The routing protocol is one of them. Any hook may be
 * NULL. */
#pragma once

#include "common/network/scan.h"

struct report;
struct neighbor;
struct node_set;
struct request;
struct router;

/* Answers `{"request": NAME, ...}` from ctl; see core/request.h. */
struct request_handler {
    const char *name;
    void (*handle)(void *state, struct request *request);
};

/* Takes `{"type": TYPE, ...}` from a neighbour's reliable channel. False: it was malformed. */
struct message_handler {
    const char *type;
    bool (*receive)(void *state, struct neighbor *from, const struct token *message);
};

struct feature {
    /* Of the state that the hooks get, which begins with `struct router *router` and is otherwise
     * zeroed. With a size of 0 they get the router itself. */
    size_t size;
    void (*start)(void *state);
    /* Every neighbour is down by now, and every request closed. Afterwards the timers that lie in
     * the state are cancelled, and it is freed. */
    void (*stop)(void *state);

    void (*neighbor_up)(void *state, struct neighbor *neighbor);
    void (*neighbor_down)(void *state, struct neighbor *neighbor);
    /* The config, or the cost of a link, has changed. */
    void (*reconfigured)(void *state);
    /* The socket is drained: the time for work that is cheaper done once. */
    void (*settle)(void *state);
    /* Why `ctl wait` must not return yet, as in "is WHAT", or NULL. */
    const char *(*busy)(void *state);
    /* Appends `,"name":number` for each counter of its own. */
    void (*counters)(void *state, struct buffer *out);
    /* Adds the nodes that it refers to; see control/forget.c. */
    void (*mark_names)(void *state, struct node_set *used);
    /* Sees everything that is reported. */
    void (*event)(void *state, const struct report *event);
    /* True if it has put this message of the routing protocol by, to dispatch it later. */
    bool (*hold)(void *state, struct neighbor *from, const struct token *message);
    /* True if it has taken this bare IP packet from a neighbour that is up (link/ip_link.h). */
    bool (*ip_packet)(void *state, struct neighbor *from, uint8_t *bytes, size_t length);

    /* Both end with a NULL name. */
    const struct request_handler *requests;
    const struct message_handler *messages;
};

/* Hooks are called in this order, and `stop` in the reverse. control/features.c has the list. */
enum feature_id {
    FEATURE_LOG,
    FEATURE_FIB,
    FEATURE_EVENTS,
    FEATURE_JOURNAL,
    FEATURE_CONTROL,
    FEATURE_DESCRIBE,
    FEATURE_CAPTURE,
    FEATURE_ROUNDS,
    FEATURE_METRIC,
    FEATURE_ROUTING,
    FEATURE_STARTUP,
    FEATURE_ORIGINS,
    FEATURE_STATIC_ROUTES,
    FEATURE_PACKETS,
    FEATURE_SWITCHING,
    FEATURE_CIRCUITS,
    FEATURE_IP,
    FEATURE_ECHO,
    FEATURE_TRAFFIC,
    FEATURE_FORGET,
    FEATURE_GATEWAY, /* the daemon installs the rest; see io/gateway.h */
    FEATURE_RELAY,
    FEATURE_ATTACHMENT,
    FEATURE_COUNT,
};

struct running_feature {
    const struct feature *hooks;
    void *state;
};

void feature_start(struct router *router, enum feature_id id, const struct feature *hooks);
void feature_stop(struct router *router, enum feature_id id);

/* Visits the running features that have this hook. */
#define EACH_WITH(hook, feature, router)                                                           \
    for (struct running_feature * (feature) = (router)->features;                                  \
         (feature) < (router)->features + FEATURE_COUNT; (feature)++)                              \
        if ((feature)->hooks && (feature)->hooks->hook)

/* Hands a message to whoever takes its type. One of an unknown type is counted and skipped.
 * Returns NULL, or what to call the message if it is malformed. */
const char *features_receive(struct router *router, struct neighbor *from,
                             const struct token *message);
