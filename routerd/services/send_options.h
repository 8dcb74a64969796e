/* Where and how a ping or a flow is to go, as ctl's request says:
 *
 *   "to": [NAME...]      none: to everyone, by flooding
 *   "addresses": {NAME: IP}   for those to which datagrams go by address
 *   "mode": WORD, "ports": [PORT...], "circuit": ID, "flow": N, "hop_limit": N */
#pragma once

#include "routerd/core/request.h"
#include "routerd/forwarding/circuit/circuit.h"

struct send_options {
    struct envelope envelope; /* addressed to the first destination */
    uint64_t *destinations;
    struct prefix *addresses; /* by destination */
    size_t destination_count;
    double *shares; /* of the packets: running sums by destination, or NULL */
    port_t *ports;
    char *circuit_id; /* NULL unless it goes by a circuit */
};

/* After a failure there is nothing to free. */
bool send_options_read(const struct router *router, const json_t *body,
                       struct send_options *options, struct error *error);
void send_options_free(struct send_options *options);

static inline void send_options_aim(struct send_options *options, size_t destination)
{
    options->envelope.destination = options->destinations[destination];
    options->envelope.to = options->addresses[destination];
}

/* A circuit can end between any two turns, so it is looked up anew before each use. If it is gone,
 * the error says what became of it. */
bool send_options_refresh(const struct router *router, struct send_options *options,
                          struct error *error);

/* For the packet with this number. There must be shares. */
void send_options_aim_by_share(struct send_options *options, uint64_t number);
