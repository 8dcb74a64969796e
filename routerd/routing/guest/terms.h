/* The terms on which one end of a link speaks OSPF or RIP, as its packets show them. A user's own
 * config may give a daemon other terms than its neighbour's, and the two then ignore each other. */
#pragma once

#include "routerd/link/ip_link.h"

/* Zeroed: that end has said nothing. */
struct terms {
    usec_t stated_at;
    uint8_t version;
    uint16_t authentication; /* none, a password or a digest, numbered as in OSPF */
    uint64_t secret;         /* stands for the password, or for the number of the key */

    uint32_t router_id;
    uint32_t area;
    uint8_t area_options;
    uint32_t hello_seconds;
    uint32_t dead_seconds;
    bool has_elected;                 /* a designated router, which a point-to-point link has not */
    unsigned hellos_without_election; /* since the other end has had one */
    uint16_t mtu;
    unsigned lonely_hellos; /* in a row that name no neighbour */
    unsigned opening_bids;  /* descriptions in a row that begin an exchange */
    bool is_beginning;      /* an adjacency: it has yet to describe its database */

    usec_t pauses[2]; /* the latest between RIP's updates */
};

struct disagreement {
    const char *kind; /* NULL: none */
    bool never_rests; /* the two ends go on trying, and the neighbour counts that as work */
    char ours[48];
    char theirs[48];
};

/* Both take the packets of a routing process: whole ones, and of RIP only responses. */
void terms_read_ospf(struct terms *terms, const struct terms *other, const struct ip_packet *packet,
                     usec_t now);
void terms_read_rip(struct terms *terms, const struct ip_packet *packet, usec_t now);

/* Whether that end still sends OSPF's hellos. */
static inline bool terms_are_current(const struct terms *terms, usec_t now)
{
    return terms->stated_at && now - terms->stated_at <= terms->dead_seconds * SECOND;
}

static inline usec_t terms_update_interval(const struct terms *terms)
{
    return terms->pauses[terms->pauses[1] > terms->pauses[0]];
}

/* `ours` are those of this router's daemon. */
struct disagreement terms_compare(const struct router *router, const struct terms *ours,
                                  const struct terms *theirs);
