/* All that a router asks of the world. The daemon supplies sockets and the clock; the simulation
 * supplies a virtual network and runs the very same code. */
#pragma once

#include "common/base/units.h"
#include "common/lab/key.h"

#include <jansson.h>

struct names;
struct neighbor;
struct program_pipe;
struct protocol;

/* The most that crosses the kernel as one buffer; see `sends_batches`. */
enum { BATCH_BYTES_MAX = 65000 };

struct host {
    void *context;
    usec_t (*now)(void *context);

    /* Copies the datagram. It leaves at the latest when the router has next settled. */
    void (*send)(void *context, const struct neighbor *to, const void *bytes, size_t length);
    void (*log)(void *context, const char *sentence);
    bool (*save)(void *context, const json_t *config, struct error *error);

    /* Starts or stops watching for the neighbour's exit, which the host reports through
     * neighbor_carrier_lost. False if it has exited already. */
    bool (*watch_carrier)(void *context, struct neighbor *neighbor, bool watch);

    /* Optional: whether what comes from the neighbour's address without a seal or a password is
     * from it. */
    bool (*vouch_for)(void *context, const struct neighbor *neighbor);

    /* Optional: what datagrams to this router must end with, and the same of a neighbour; or 0.
     * `send` appends the neighbour's. */
    uint64_t password;
    uint64_t (*password_of)(void *context, const struct neighbor *neighbor);

    /* Runs a routing program. */
    const struct program_pipe *program;

    /* The routing protocol of a router that has a daemon, or NULL if this host runs none. */
    const struct protocol *guest;

    /* Routers with the same number, other than 0, can watch each other's carrier. */
    uint64_t carrier_domain;

    /* Above every session number of this router's earlier lives. */
    uint64_t first_session;

    /* Optional: the time of day minus `now`, as it is at this moment. */
    usec_t (*read_wall_offset)(void);

    /* How many full routing datagrams can wait unread before more are dropped. */
    size_t receive_room;

    /* Datagrams of one size cross the kernel as one buffer, and then take far less of that room. */
    bool sends_batches;

    /* How many routers ctl has launched together as a lab, and in a large one this router's place
     * among them, from 1. Otherwise 0. */
    uint32_t launch_size;
    uint32_t launch_rank;

    /* Optional: fills an empty table with the roster, which is the names of those routers in the
     * order of their ranks. Each would learn them all anyway. */
    void (*give_roster)(void *context, struct names *names);

    /* A look at the table must not change the run, so it leaves alone what has been put off. */
    bool looks_change_nothing;

    /* If present, every datagram is sealed with it. */
    struct key key;
};

/* A flow or a capture takes it once. It then agrees with other routers however long ago they
 * started, and its own times never jump. */
static inline usec_t host_wall_offset(const struct host *host)
{
    return host->read_wall_offset ? host->read_wall_offset() : 0;
}
