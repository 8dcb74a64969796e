/* Who announces each prefix, by the configs, and where the tables take packets for it. */
#pragma once

#include "ctl/judge/walk.h"

struct announcement {
    node_t prefix; /* in the tables' names */
    node_t router;
    bool is_block;
};

/* Sorted by prefix. */
struct announcements {
    struct announcement *all;
    size_t count;
    size_t capacity;
};

/* Those of the routers that run. It adds the prefixes to `names`. The graph has the links that
 * work. */
void announcements_list(struct announcements *list, const struct survey *survey,
                        const struct graph *graph, struct names *names);

/* For `ends`: flows that take different next hops end at different routers. */
#define SEVERAL_ENDS (NO_NODE - 1)

/* After a walk, fills `ends`, by node, with the router at which its packets arrive; NO_NODE if
 * they can be lost. */
void origins_find_ends(const struct walk *walk, node_t *ends);

/* {"prefix", "origins": [{"router", "announces", "count", "routers"}], "split", "lost"}, or NULL if
 * only one router announces the walk's destination and the prefixes around it. */
json_t *origins_describe_contest(const struct walk *walk, const node_t *ends);

/* Where the prefix's announcements begin, if it has any. */
size_t announcements_find(const struct announcements *list, node_t prefix);

/* All the names, with the prefixes last and by address, since the order in which routers learned
 * them must not show in a verdict. The caller frees them. */
node_t *destinations_in_order(const struct names *names);
