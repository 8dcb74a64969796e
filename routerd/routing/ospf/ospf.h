/* OSPF version 2 (RFC 2328), on point-to-point links in area 0. Section numbers are the RFC's.
 *
 * Hellos find the neighbour (hello.c). The two then describe their databases to each other and ask
 * for what they lack (exchange.c). From then on every new LSA is passed on until it is acknowledged
 * (flood.c, transmit.c). A router describes its own links and prefixes and sees to the ageing
 * of all LSAs (origin.c), and finds its routes with the shortest-path search of ls/ (routes.c).
 *
 * Receiving only marks what each neighbour is owed. That is sent when the router settles, so a
 * burst of LSAs goes on in few packets. */
#pragma once

#include "routerd/link/ip_fragments.h"
#include "routerd/routing/ospf/database.h"
#include "routerd/routing/protocol.h"

/* 10.1. On a point-to-point link, 2-Way leads straight on to ExStart. */
enum adjacency_state {
    STATE_DOWN,
    STATE_INIT,
    STATE_EXSTART,
    STATE_EXCHANGE,
    STATE_LOADING,
    STATE_FULL
};
extern const char *const adjacency_state_words[];

/* What tells one Database Description from the next. */
struct description {
    uint8_t options;
    uint8_t flags;
    uint32_t sequence;
};

struct exchange_state {
    bool is_master;
    uint32_t sequence;
    uint32_t last_bid; /* the number with which the neighbour last opened as the master */
    struct description last_received;
    struct buffer last_sent;
    slot_t next_to_describe;
    struct timer resend; /* the description in ExStart and Exchange */

    struct node_set wanted;         /* the link state request list */
    struct node_set asked;          /* those of it in our latest request */
    struct lsa_instance *described; /* by slot, for the wanted */
    size_t described_capacity;
    struct timer ask_again;
};

/* The link state retransmission list is the first three sets. */
struct flooding_state {
    struct node_set to_send;
    struct node_set sent_early; /* by the time that `resend` was set */
    struct node_set sent_late;
    struct timer resend;
    unsigned updates_unanswered;
    unsigned timeouts; /* in a row */

    struct node_set to_answer; /* sent once, with no acknowledgement expected */
    struct buffer acks;        /* LSA headers */
    unsigned updates_to_ack;
    struct timer ack;
};

/* A neighbour's `routing`: the interface, and the one neighbour that it can have. */
struct adjacency {
    struct ospf *ospf;
    struct neighbor *neighbor;
    enum adjacency_state state;
    uint32_t router_id;
    bool is_mismatched; /* its last hello was refused */
    usec_t heard_at;
    struct timer hello;
    struct timer inactivity;
    struct exchange_state exchange;
    struct flooding_state flooding;
    struct reassembly reassembly;
};

struct ospf {
    struct router *router;
    uint32_t router_id;
    usec_t started_at;
    struct database database;
    struct node_set flushed; /* LSAs at MaxAge, until they only linger or can go */
    struct timer aging;

    bool must_originate;      /* our LSAs may no longer say what they should */
    bool holds_news_back;     /* they do not, but it is too soon for new ones */
    usec_t originated_at;     /* 0: not yet */
    int32_t retired_sequence; /* the highest of those of ours that have left the database */
    struct timer refresh;

    bool must_compute;
    struct rate_limit computations;
    struct timer wake; /* for work that was put off */
    uint16_t next_ip_id;
    struct buffer packet; /* the one being written */
};

/* The first adjacency at this port or after it, or NULL. */
static inline struct adjacency *adjacency_from(const struct ospf *ospf, size_t port)
{
    for (; port < ospf->router->neighbor_count; port++)
        if (ospf->router->neighbors[port]->routing)
            return ospf->router->neighbors[port]->routing;
    return NULL;
}

#define ADJACENCY_FOREACH(each, ospf)                                                              \
    for (struct adjacency * (each) = adjacency_from(ospf, 0); (each);                              \
         (each) = adjacency_from(ospf, (each)->neighbor->port + 1u))

/* The body of a packet. */
struct body {
    const uint8_t *bytes;
    size_t length;
};

/* ospf.c. False if the time has yet to come; the router then settles again at that time. */
bool ospf_is_time(struct ospf *ospf, usec_t time);

/* packet.c. A packet is written into `ospf->packet`. Adding gives zeroed bytes, which stay put
 * until the next are added. */
bool ospf_receive(void *state, struct neighbor *from, uint8_t *bytes, size_t length);
void ospf_packet_begin(struct ospf *ospf, enum ospf_type type);
uint8_t *ospf_packet_add(struct ospf *ospf, size_t length);
bool ospf_packet_has_room(const struct ospf *ospf, size_t length);
void ospf_packet_finish(const struct adjacency *to);
void ospf_packet_send(const struct adjacency *to); /* finishes it too */

/* RxmtInterval, stretched by the link's own delay. */
usec_t ospf_resend_time(const struct adjacency *adjacency);

/* hello.c. Each function that receives a packet returns false if it is malformed. */
void adjacency_open(void *ospf, struct neighbor *neighbor);
void adjacency_close(void *ospf, struct neighbor *neighbor);
void adjacency_enter(struct adjacency *adjacency, enum adjacency_state state, const char *why);
void adjacency_heard(struct adjacency *adjacency);
void hello_follow_link(struct adjacency *adjacency);
bool hello_receive(struct adjacency *from, uint32_t router_id, struct body body);

/* exchange.c */
void exchange_begin(struct adjacency *adjacency);
void exchange_clear(struct adjacency *adjacency);
bool exchange_receive_description(struct adjacency *from, struct body body);
bool exchange_receive_request(struct adjacency *from, struct body body);
void exchange_advance(struct adjacency *adjacency);

/* We now hold this instance. False if the neighbour has described the same or a later one. */
bool exchange_note_arrival(struct adjacency *adjacency, slot_t slot, struct lsa_instance instance);

/* flood.c. `from` is NULL for an LSA of our own making. */
bool flood_receive_update(struct adjacency *from, struct body body);
bool flood_receive_ack(struct adjacency *from, struct body body);
void ospf_install(struct ospf *ospf, slot_t slot, const uint8_t *lsa, uint16_t age,
                  const struct adjacency *from);
bool ospf_is_exchanging(const struct ospf *ospf);

/* transmit.c */
void transmit_pending(struct adjacency *to);
void transmit_clear(struct adjacency *adjacency);
void transmit_ack_later(struct adjacency *to, const uint8_t *header);
bool retransmission_has(const struct adjacency *adjacency, slot_t slot);
bool retransmission_is_empty(const struct adjacency *adjacency);

/* True if it had been sent. */
bool retransmission_remove(struct adjacency *adjacency, slot_t slot);

/* origin.c */
void ospf_originate(struct ospf *ospf);
void ospf_refresh(void *owner);
void ospf_age(void *owner);
void ospf_remove_flushed(struct ospf *ospf);

/* routes.c */
void ospf_compute_routes(struct ospf *ospf);

/* Costs from a neighbour to the first `*count` destinations. The caller frees them. */
cost_t *ospf_costs_from(struct ospf *ospf, const struct adjacency *adjacency, size_t *count);

/* requests.c */
extern const struct request_handler ospf_requests[];
