/* Link-state routing. Every router describes its own links in an LSA (origin.c), all LSAs reach all
 * routers (flood.c) until they are replaced or grow too old (aging.c), and each router finds its
 * own shortest paths through them (spf.c, routes.c). */
#pragma once

#include "common/node_set.h"
#include "routerd/router.h"
#include "routerd/routing/ls/lsa.h"

/* A neighbour's `routing`: the LSAs that it has yet to be sent. */
struct flood_list {
    struct node_set origins;
    bool has_news;
};

/* Work that follows a change at once, but is spaced out while changes keep coming. */
struct paced_work {
    bool due;
    struct allowance allowance;
};

struct link_state {
    struct router *router;
    struct lsdb database;
    struct lsa_draft draft;

    uint32_t sequence;   /* the highest that our own LSA is known to have had */
    bool must_outnumber; /* an LSA of ours is abroad that is not our current one */
    bool has_originated;
    usec_t starts_over_at; /* after a flush at the top of the sequence space; 0 otherwise */
    struct paced_work origination;
    struct timer refresh;

    struct paced_work computation;
    bool backups_due;
    struct timer backups;

    struct timer wake; /* for work that was put off */
    struct timer aging;
};

/* flood.c */
bool flood_receive(void *state, struct neighbor *from, const struct token *message);
enum message_kind flood_compose(void *state, struct neighbor *to, struct buffer *out);
void flood_install(struct link_state *ls, struct lsa *lsa, const struct neighbor *except,
                   bool is_refresh);
void flood_database(struct link_state *ls, struct neighbor *to);

/* origin.c */
void origin_update(struct link_state *ls);
void origin_refresh(void *state);
void origin_meet_own(struct link_state *ls, const struct lsa *offered);
bool origin_is_starting_over(const struct link_state *ls);

/* aging.c */
void aging_watch(struct link_state *ls, const struct lsa *lsa);
void aging_flush(struct link_state *ls, node_t origin, uint32_t sequence);
void aging_sweep(void *state);

/* routes.c */
void routes_compute(struct link_state *ls);
void routes_compute_backups(void *state);
void routes_write_distances(struct link_state *ls, struct buffer *out);
