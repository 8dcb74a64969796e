/* When a daemon has no more to say. It cannot be asked, but all that it says and hears passes
 * through its router, which also wrote its timers.
 *
 * OSPF: hellos show each working link to work both ways, and for longer than any timer could hold
 * news back there has been nothing but hellos, and repeats of what was just acknowledged. An LSA
 * that is lost is repeated within that time.
 *
 * RIP: since the last change, every route on offer in either direction has been offered again. A
 * daemon may keep only its best route, and learn of the next best only from such a repeat. That
 * nothing was lost on the way is for ctl to see, from the sums at the two ends. */
#pragma once

#include "routerd/routing/guest/terms.h"

enum direction { SAID, HEARD, DIRECTIONS };

/* Set `router`, zero the rest. */
struct silence {
    struct router *router;
    usec_t changed_at;
    usec_t quiet_at;
    struct overheard *ways; /* by port and direction */
    size_t capacity;
};

void silence_free(struct silence *silence);

/* Something has happened that the daemon may answer: to its config, its table or its process. */
void silence_break(struct silence *silence);

/* A link has come up or gone down. */
void silence_forget_link(struct silence *silence, const struct neighbor *neighbor);

/* Takes any bytes that pass between the daemon and a link. */
void silence_overhear(struct silence *silence, const struct neighbor *neighbor,
                      enum direction direction, uint8_t *bytes, size_t length);

/* What keeps the daemon and this neighbour from routing together, if anything does. */
struct disagreement silence_disagreement(struct silence *silence, const struct neighbor *neighbor);

/* In the daemon's latest hellos, or 0. */
uint32_t silence_router_id(const struct silence *silence);

/* As a feature's `busy`. */
const char *silence_busy(struct silence *silence);

/* As a protocol's `sum_up`. */
bool silence_sum_up(struct silence *silence, const struct neighbor *neighbor, uint64_t *told,
                    uint64_t *heard);
