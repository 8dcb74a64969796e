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

bool has_link_in(const struct topology *topology, const struct graph *graph, node_t router,
                 uint32_t area);
/* Those of the routers that are `running`, or of all if that is NULL. It adds the prefixes to
 * `names`. The graph has the links that count. */
void announcements_list(struct announcements *list, const struct lab_model *model,
                        const bool *running, const struct graph *graph, struct names *names);

/* {"prefix", "origins": [{"router", "announces", "count", "routers"}], "split", "lost"}, or NULL if
 * only one router announces the walk's destination and the prefixes around it. */
json_t *origins_describe_contest(const struct walk *walk);

/* Where the prefix's announcements begin, if it has any. */
size_t announcements_find(const struct announcements *list, node_t prefix);

/* All the names, with the prefixes last and by address, since the order in which routers learned
 * them must not show in a verdict. The caller frees them. */
node_t *destinations_in_order(const struct names *names);
