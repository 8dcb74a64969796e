/* Link-state routing. Every router describes its own links in an LSA (origin.c), all LSAs reach all
 * routers (flood.c) until they are replaced or grow too old (aging.c), and each router finds its
 * own shortest paths through them (routes.c, and spf/).
 *
 * All of that happens once for each area in which the router has a link. A router with links in
 * the backbone and in another area is a border router: its LSA in each also lists what it can reach
 * through the others (areas.c).
 *
 * Beside that lecture stand the spacing of work (pacing.c) and fast reroute (backups.c). */
#pragma once

#include "routerd/routing/offers.h"
#include "routerd/routing/spf/spf.h"

/* A neighbour's `routing`: the LSAs that it has yet to be sent. */
struct flood_list {
    struct area *area;
    struct node_set origins;
    bool has_news;
    uint64_t last_flush; /* once this message is acknowledged, it has all our flushes */
};

/* Work that follows a change at once, but is spaced out while changes keep coming. */
struct paced_work {
    bool due;
    struct rate_limit rate_limit;
};

struct area {
    struct link_state *ls;
    struct area *next;
    uint32_t id;
    struct lsdb database;
    struct timer aging;

    uint32_t sequence;       /* the highest that our own LSA is known to have had */
    bool needs_new_sequence; /* even if our next LSA says nothing new */
    bool has_originated;
    usec_t starts_over_at; /* after a flush at the top of the sequence space; 0 otherwise */
    struct paced_work origination;
    struct timer refresh;
    struct lsa_draft summaries; /* what we offer this area of the others */
};

struct link_state {
    struct router *router;
    struct area *areas; /* never empty */
    struct lsa_draft draft;

    /* Under a controller LSAs are only its reports: this replaces the router's own computation,
     * and there are no areas. */
    void (*compute_centrally)(struct link_state *ls);

    struct paced_work computation;
    struct spf tree;         /* as last computed; zeroed if the next search must be a full one */
    struct node_set touched; /* the ends of the links that have changed since */
    size_t nodes_computed;
    uint8_t *route_kinds; /* by destination, as last computed; NULL while there is no border */
    bool backups_due;
    struct timer backups;
    struct timer wake; /* for work that was put off */
};

/* Where a route comes from. The earlier kind wins whatever the costs (RFC 2328, 16.2), and the
 * last is not passed on, so summaries cannot loop. */
enum route_kind { WITHIN_AREA, BY_BACKBONE_SUMMARY, BY_OTHER_SUMMARY, NOT_REACHED };

static inline struct ranking rank_routes(enum route_kind kind, cost_t cost,
                                         enum route_kind other_kind, cost_t other_cost)
{
    return kind != other_kind ? rank_by(kind, other_kind, REASON_AREA)
                              : rank_by(cost, other_cost, REASON_DEARER);
}

/* What a neighbour can reach, as far as its area's database shows. */
struct neighbor_view {
    struct spf spf;
    uint8_t *kinds; /* enum route_kind by destination; NULL where there are no borders */
};

/* NULL unless the neighbour is up. */
static inline struct area *area_of(const struct neighbor *neighbor)
{
    return neighbor->routing ? ((struct flood_list *)neighbor->routing)->area : NULL;
}

/* link_state.c: the hooks, which central routing shares. */
void link_state_begin(void *state);
void link_state_end(void *state);
void link_state_neighbor_up(void *state, struct neighbor *neighbor);
void link_state_neighbor_down(void *state, struct neighbor *neighbor);
void link_state_reconfigured(void *state);
void link_state_origin_changed(void *state, node_t prefix);
void link_state_mark_names(void *state, struct node_set *used);

/* pacing.c */
void link_state_settle(void *state);
const char *link_state_busy(void *state);
bool link_state_is_deferring(void *state);
void link_state_hurry(void *state);
void link_state_complete_table(void *state);

/* requests.c */
extern const struct request_handler link_state_requests[];

/* flood.c */
bool flood_receive(void *state, struct neighbor *from, const struct token *message);
bool flood_has_news(void *state, const struct neighbor *to);
enum message_kind flood_compose(void *state, struct neighbor *to, struct buffer *out);
void flood_install(struct area *area, struct lsa *new, const struct neighbor *except,
                   bool is_refresh);
void flood_database(struct area *area, struct neighbor *to);
uint64_t flood_digest(const struct neighbor *neighbor);
void flood_skip(struct neighbor *to);

/* origin.c */
void origin_update(struct area *area);
void origin_refresh(void *owner);
void origin_meet_own(struct area *area, const struct lsa *offered);
bool origin_is_starting_over(const struct area *area);

/* aging.c */
void aging_watch(struct area *area, const struct lsa *lsa);
void aging_flush(struct area *area, node_t origin, uint32_t sequence);
void aging_flush_removed(void *state, node_t origin);
void aging_sweep(void *owner);

/* The time up to which the LSA has aged. */
usec_t aging_clock(const struct router *router, const struct lsa *lsa);

/* areas.c */
void areas_follow_config(struct link_state *ls);
void areas_free(struct link_state *ls);
struct area *areas_find(const struct link_state *ls, const struct neighbor *neighbor);

/* Combines what each area offers into the table, and renews our summaries. */
void areas_compute_routes(struct link_state *ls);

/* Extends a finished search by the summaries of the border routers that it reached, bar `except`.
 * Returns each node's enum route_kind, which the caller frees. */
uint8_t *area_add_summaries(const struct area *area, struct spf *spf, node_t except);

/* routes.c */
void routes_compute(struct link_state *ls);

/* Shortest paths within the area, along our links as they are now. */
void routes_search(const struct area *area, struct spf *spf);

/* Costs from a neighbour that is up. */
void routes_search_from(const struct neighbor *neighbor, struct neighbor_view *view);
void neighbor_view_free(struct neighbor_view *view);

/* Call it before `new` replaces `old`, which may be NULL. */
void routes_note_change(struct area *area, const struct lsa *old, const struct lsa *new);

/* backups.c */
void backups_compute(void *state);
