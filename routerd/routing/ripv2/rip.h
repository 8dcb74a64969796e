/* RIP version 2 (RFC 2453). It keeps what was heard and told about each prefix on each link
 * (input.c, output.c), and copies what it hears into the distance table of dv/, which chooses the
 * routes. So it remembers every neighbour's offer, where the RFC asks only for the best.
 *
 * A router's own prefixes have metric 1, so a cost in the tables is the metric less one. */
#pragma once

#include "routerd/routing/dv/distance_vector.h"
#include "routerd/routing/ip_message.h"
#include "routerd/routing/ripv2/wire.h"

struct rip_route {
    struct prefix prefix;
    node_t destination; /* what the directory makes of the prefix */
    uint16_t tag;
    usec_t garbage_at; /* once lost, it is advertised at infinity until then (3.8) */
};

struct rip_metrics {
    usec_t heard_at;
    uint8_t heard;
    uint8_t told;
};

struct rip_link {
    struct rip_metrics *by_route;
    bool owes_table;

    /* A packet that changes what we have told gets the next IP identification, and all others
     * repeat it. That lets `ctl wait` see news under way, which RIP has no numbers for. */
    uint16_t news_sent;
    uint16_t news_heard;
    usec_t news_arrives_by;
};

struct rip {
    struct distance_vector table;
    struct router *router;
    struct rip_route *routes;
    size_t count;
    size_t capacity;           /* of `routes` and of every link's metrics */
    struct prefix_table index; /* into `routes` */
    struct rip_link *links;    /* by port */
    size_t link_capacity;
    bool has_changes;
    struct timer update;
    struct timer timeout;
    struct timer damping; /* set while triggered updates must wait */
};

/* routes.c. NO_MATCH for a prefix that has no place. */
uint32_t rip_add_route(struct rip *rip, const struct prefix *prefix);
void rip_hear(struct rip *rip, const struct neighbor *from, uint32_t route, unsigned metric);
void rip_follow_directory(struct rip *rip);
void rip_time_out(void *owner);

/* Deletes the routes that are garbage, and marks the names of the others. */
void rip_mark_names(void *state, struct node_set *used);

/* Ours, whoever asks. */
unsigned rip_metric(const struct rip *rip, uint32_t route);

/* input.c */
bool rip_receive(void *state, struct neighbor *from, uint8_t *bytes, size_t length);

/* output.c */
void rip_send_request(struct rip *rip, struct neighbor *to);
bool rip_send_routes(struct rip *rip, struct neighbor *to, bool only_changed); /* false: none */

/* At the address and port that the request came from. A count of 0 asks for the whole table. */
void rip_answer(struct rip *rip, struct neighbor *to, const struct ip_packet *request,
                const uint8_t *entries, size_t count);
