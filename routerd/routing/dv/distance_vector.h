/* Distance-vector routing. A router keeps what each neighbour offers for each destination, one
 * column of the distance table a neighbour (table.c). It takes the cheapest (rule.c) and tells its
 * neighbours what has changed (advertise.c), and from time to time all that it knows (timers.c).
 *
 * Two things keep bad news from counting to infinity. A hop count travels beside each cost, and a
 * route with more hops than there are routers must hold a loop. And with `holddown`, loops do not
 * form in the first place (queries.c); waves.c and runs.c make a large lab cheaper. */
#pragma once

#include "routerd/routing/offers.h"

/* One cell of the distance table, and what we and that neighbour have said about it. */
struct __attribute__((packed)) offer {
    cost_t cost; /* from the neighbour onwards */
    uint16_t hops;
    bool in_use : 1;      /* the neighbour is a next hop */
    bool forgotten : 1;   /* under remember=best: it does not count until it is heard again */
    bool told_finite : 1; /* the last cost that we sent it */
    bool must_ask : 1;    /* our query has yet to be sent */
    bool awaited : 1;     /* it has yet to answer our query */
    bool owed : 1;        /* we answer its query when our own is answered */
    bool must_answer : 1; /* our answer has yet to be sent */
};

/* A neighbour's `routing`. */
struct column {
    struct offer *offers; /* by destination */
    uint32_t *heard_ms;   /* by destination; wraps. NULL unless offers expire */
    cost_t link_cost;     /* as of the last choice */
    struct node_set to_send;
    struct node_set to_repeat;
    struct node_set overdue;   /* expired here, though the neighbour never took them back */
    struct node_set leads;     /* we advertise these when it has */
    struct node_set postponed; /* it is due an update on these, even of infinity */
    bool update_due;           /* without triggered updates: the period has come round */
};

/* Our own entry for a destination. */
struct __attribute__((packed)) destination {
    cost_t cost;
    cost_t feasible; /* the least cost that any neighbour may still believe of us */
    uint16_t hops;
    uint16_t answers_awaited;
    bool held_down : 1;
    bool follows : 1; /* some neighbour `leads` */
};

/* What an entry is, beside an update. */
enum mark { MARK_NONE, MARK_QUERY, MARK_ANSWER, MARK_BOTH };
extern const char *const mark_words[];

/* The last entry of the message in hand, if it is a run (runs.c). */
struct run {
    size_t end;  /* of the message after it; 0: there is none */
    size_t tail; /* where the next destination changes it */
    node_t first;
    node_t count;
    enum mark mark;
    bool is_finite;
};

struct distance_vector {
    struct router *router;
    struct destination *destinations;
    size_t capacity; /* of `destinations` and of every column */
    struct node_set to_choose;
    struct node_set over_hop_bound; /* to choose again when more routers are known */
    size_t routers_known;
    size_t held_down;
    port_t *via;    /* the next hops of the choice in hand */
    json_t *blocks; /* those by which the neighbours were told */
    json_t *lies;   /* as the neighbours know them */
    struct run run;
    usec_t updated_at;
    struct timer update;
    struct timer expiry;
};

/* The best that is on offer for a destination. */
struct choice {
    cost_t cost;
    uint16_t hops;
    size_t via_count;
};

#define COLUMN_FOREACH(column, neighbor, dv)                                                       \
    NEIGHBOR_FOREACH (neighbor, (dv)->router)                                                      \
        for (struct column * (column) = (neighbor)->routing; (column); (column) = NULL)

/* table.c. RIPv2 shares it and rule.c, with messages and timers of its own. */
void dv_begin(struct distance_vector *dv);
void dv_end(struct distance_vector *dv);
void dv_add_column(struct distance_vector *dv, struct neighbor *neighbor);
void dv_remove_column(void *state, struct neighbor *neighbor);
void dv_follow_link_costs(struct distance_vector *dv);
void dv_origin_changed(void *state, node_t prefix);
void dv_mark_names(void *state, struct node_set *used);

/* Makes room for every name that the router knows. */
void dv_grow(struct distance_vector *dv);

/* rule.c */
void dv_take_offer(struct distance_vector *dv, struct column *column, node_t destination,
                   cost_t cost, uint16_t hops);
void dv_settle(void *state);
bool dv_awaits_update(const struct distance_vector *dv);
extern const struct request_handler dv_requests[];

/* advertise.c */
void dv_take_entry(struct distance_vector *dv, struct column *column, node_t destination,
                   cost_t cost, uint64_t hops, enum mark mark);
enum mark dv_read_mark(const struct token *word);
bool dv_receive(void *state, struct neighbor *from, const struct token *message);
bool dv_has_news(void *state, const struct neighbor *to);
enum message_kind dv_compose(void *state, struct neighbor *to, struct buffer *out);
void dv_add_advertised(const struct distance_vector *dv, struct node_set *entries);
void dv_repeat(void *state, struct neighbor *to);

/* What the neighbour should believe of a destination, and why, if that is not our own entry. */
struct advertisement {
    cost_t cost;
    uint16_t hops;
    enum reason reason;
};
struct advertisement dv_advertisement(const struct distance_vector *dv, const struct neighbor *to,
                                      node_t destination);

/* queries.c. Whether the choice must wait for a hold-down. No answer may be awaited. */
bool dv_holds_down(struct distance_vector *dv, node_t destination, const struct choice *choice);
void dv_take_query(struct distance_vector *dv, struct column *column, node_t destination);
void dv_take_answer(struct distance_vector *dv, struct column *column, node_t destination);

/* waves.c. A wave begins when we ask, turns when all have answered, and passes with a neighbour's
 * plain update or its loss. */
void wave_begin(struct distance_vector *dv, node_t destination);
void wave_turn(struct distance_vector *dv, node_t destination);
void wave_pass(struct distance_vector *dv, struct column *from, node_t destination);
bool wave_postpones(const struct distance_vector *dv, const struct neighbor *to,
                    node_t destination);

/* runs.c. As `read_run` and `write` of struct vector_format. */
bool run_read(void *state, struct neighbor *from, const struct token *run);
bool run_write(struct distance_vector *dv, node_t destination, struct advertisement told,
               enum mark mark, struct buffer *out);

/* timers.c */
void dv_start_timers(struct distance_vector *dv);
void dv_restart_expiry(const struct distance_vector *dv, struct column *column, node_t destination);
