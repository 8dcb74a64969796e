/* Path-vector routing. A neighbour offers, for each destination, the whole path that it uses
 * (update.c), and the router keeps it (rib.c). It refuses a path that holds itself or comes back
 * into its AS, takes the best of the rest, and passes it on where policy allows (policy.c).
 *
 * Paths are ranked by who they were learned from, then by the number of ASes, then by cost. Every
 * hop makes a path rank strictly worse, so the routers always settle, and on one answer. Only a
 * router that leaks breaks that rule.
 *
 * The routers of a large lab leave out of their updates what the neighbour knows (shorthand.c),
 * and hold back paths that are about to be withdrawn (suspects.c). */
#pragma once

#include "routerd/routing/offers.h"
#include "routerd/routing/pv/path.h"

/* A neighbour's `routing`. */
struct peering {
    size_t bytes; /* that its offers take */
    cost_t link_cost;
    enum relation relation; /* RELATION_NONE inside an AS */
    bool reads_shorthand;
    struct node_set to_send;
    struct node_set told;   /* those for which it holds a path of ours */
    struct node_set looped; /* those for which we refused its path as a loop */
};

/* A path as it ranks here, the first link included. */
struct selection {
    struct path *path; /* NULL: no route */
    cost_t cost;
    enum source source;
    uint16_t foreign_ases;
    port_t port; /* of the neighbour that offered it, or NO_PORT */
};

/* Offers are kept by destination and not by neighbour, so that a hub of thousands pays only for the
 * destinations that are routed. */
struct offers {
    size_t count;
    struct path *by_port[]; /* NULL: none */
};

struct path_vector {
    struct router *router;
    struct selection *selected; /* by destination */
    size_t capacity;
    struct offers **offers; /* by destination; NULL: none yet */
    size_t offers_capacity;
    struct node_set to_decide;
    struct node_set reselected; /* since the last decision was over */
    struct node_set suspects;   /* destinations whose paths are not passed on yet */
    struct node_set gone;       /* prefixes that their origin has withdrawn */
    struct timer patience;      /* with them */
    json_t *lies;               /* as the neighbours know them */
    json_t *leak;
    json_t *roas; /* by which the paths were chosen */
    uint64_t paths_refused;
};

/* rib.c: the routing information base, of what is offered and what is selected (RFC 4271, 3.2). */

/* Takes over the path, which may be NULL to withdraw the offer. */
void pv_store_offer(struct path_vector *pv, struct neighbor *from, node_t destination,
                    struct path *path);
void pv_select(struct path_vector *pv, node_t destination, struct selection best);
void pv_tell_all(const struct path_vector *pv, node_t destination);
void pv_mark_names(void *state, struct node_set *used);
void pv_free_rib(struct path_vector *pv);

static inline struct path *pv_offer(const struct path_vector *pv, const struct neighbor *from,
                                    node_t destination)
{
    const struct offers *offers =
        destination < pv->offers_capacity ? pv->offers[destination] : NULL;

    return offers && from->port < offers->count ? offers->by_port[from->port] : NULL;
}

/* The last router but one on the selected path, if the path to it is selected too; or NO_NODE. */
node_t pv_stem_of(const struct path_vector *pv, node_t destination);

static inline struct selection pv_selection(const struct path_vector *pv, node_t destination)
{
    return destination < pv->capacity ? pv->selected[destination] : (struct selection){0};
}

/* policy.c. The first is as pv_store_offer, unless the path must be refused. */
void pv_take_offer(struct path_vector *pv, struct neighbor *from, node_t destination,
                   struct path *path);
void pv_refuse_loop(struct path_vector *pv, struct neighbor *from, node_t destination);
void pv_decide(void *state);
account_for_offer pv_account;

/* Without a path if there is no route, or none that this neighbour may have. */
struct selection pv_export(const struct path_vector *pv, const struct neighbor *to,
                           node_t destination);

/* update.c */
bool pv_receive(void *state, struct neighbor *from, const struct token *message);
bool pv_has_news(void *state, const struct neighbor *to);
enum message_kind pv_compose(void *state, struct neighbor *to, struct buffer *out);

/* JSON lists that begin with this router and its AS. */
void pv_write_routers(const struct router *router, const struct path *path, struct buffer *out);
void pv_write_ases(const struct router *router, const struct path *path, struct buffer *out);

/* shorthand.c */
bool shorthand_is_read_by(const struct neighbor *neighbor);

/* The router whose path, once the neighbour has it, can stand for most of this one; or NO_NODE. */
node_t shorthand_stem(const struct path_vector *pv, const struct neighbor *to, node_t destination);

/* suspects.c. Call the first when paths have been selected; the second is the timer's. */
void suspects_review(struct path_vector *pv);
void suspects_release(void *state);

/* The origin of this path has withdrawn the prefix, or announces it again. `path` may be NULL. */
void suspects_doom(struct path_vector *pv, node_t prefix, const struct path *path, bool is_gone);
