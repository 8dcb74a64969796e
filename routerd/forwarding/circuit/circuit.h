/* Virtual circuits.
 *
 * Each router on a circuit's path holds one entry with two legs, upstream towards the source and
 * downstream towards the destination; at an end one of them has no neighbour. A packet that comes
 * in with one leg's own label leaves with the other leg's peer label.
 *
 * entries.c keeps the entries, signal.c makes and ends them with messages on the reliable channel,
 * calls.c serves ctl at the ends, switch.c moves the data and stream.c makes that reliable. */
#pragma once

#include "routerd/forwarding/drop.h"
#include "routerd/forwarding/pacer.h"

enum { CIRCUIT_ID_MAX = NAME_MAX_BYTES + 24 };

enum side { UPSTREAM, DOWNSTREAM };

enum circuit_state { CIRCUIT_OPENING, CIRCUIT_OPEN, CIRCUIT_RECONNECTING };

struct leg {
    struct circuit *circuit;
    struct neighbor *neighbor;
    uint16_t own_label;
    uint16_t peer_label;

    /* On a reliable circuit */
    struct stream *stream; /* what has come in by this leg */
    uint32_t first;        /* the number of the first packet on this link, in either direction */
};

struct circuit {
    struct circuits *all;
    struct circuit *next;
    char id[CIRCUIT_ID_MAX];
    uint64_t call; /* tells one attempt to set it up from another */
    char source[NAME_MAX_BYTES + 1];
    char destination[NAME_MAX_BYTES + 1];
    struct prefix address; /* the destination's, if its name is not routed */
    uint64_t rate;         /* reserved each way; 0: none */
    bool reliable;
    uint32_t flow;
    enum circuit_state state;
    struct leg legs[2];
    json_t *path;  /* the names of its routers, as far as they are known */
    json_t *route; /* all those that it must pass, from end to end; NULL: it follows the tables */
    uint64_t packets;

    /* At the ends */
    uint64_t far_end; /* its address */
    struct pacer policer;

    /* At the source */
    bool is_ours;
    bool reconnect;
    struct request *request; /* which waits for the first setup */
    struct timer timer;
    usec_t patience;
    bool may_wait_longer;
    usec_t called_at;
    unsigned failures; /* in a row */
    unsigned reconnections;
};

/* The newest circuit of this name that has an end at this router, or NULL. */
struct circuit *circuit_find_end(const struct router *router, const char *id);

/* What became of a circuit that ended here lately, as in "was closed"; or NULL. */
const char *circuit_fate(const struct router *router, const char *id);

/* Whether a flow may send on it now. Only a reliable circuit says no. */
bool circuit_has_room(const struct circuit *circuit);

/* The data plane's label_hooks. */
enum drop circuit_launch(struct router *router, struct packet *packet);
void circuit_receive(struct neighbor *from, struct packet *packet);
bool circuit_receive_window(struct neighbor *from, const uint8_t *bytes, size_t length);

static inline struct leg *leg_opposite(const struct leg *leg)
{
    struct leg *legs = leg->circuit->legs;

    return leg == legs ? legs + 1 : legs;
}
