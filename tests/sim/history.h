/* One history: a seed picks a network and a way of routing (setup.c), faults strike it (faults.c),
 * and whenever `ctl wait` would return (settle.c) the tables must be right (judge.c). */
#pragma once

#include "tests/sim/world.h"

struct history;

/* A way of routing, with the settings that it draws. */
struct mode {
    const char *name;
    unsigned share; /* of all histories */
    void (*draw_settings)(struct world *world, json_t *settings);
    /* Optional: adds to the saved configs, once the links are there. */
    void (*prepare)(struct history *history);
    void (*judge)(struct history *history);
};

struct link {
    struct node *ends[2];
};

struct history {
    struct world *world;
    const struct mode *mode;
    struct settings settings;
    struct link links[NODES_MAX * NODES_MAX / 2];
    int link_count;
    json_t *removed_links[NODES_MAX][NODES_MAX];
    int routers_added;
    int cost_range; /* 0: any cost at all */
    bool has_circuits;
    bool has_prefixes;
    bool has_flowed;
    int flows;
    LIST_HEAD(, repair) repairs;
    usec_t calm_at; /* when the last fault so far will have ended */
    usec_t rate_restored_at;
    uint64_t faults;
    uint64_t judgements;
};

struct tally {
    uint64_t histories;
    uint64_t failures;
    uint64_t faults;
    uint64_t judgements;
    uint64_t datagrams;
    uint64_t seconds;
};

/* history.c: false, with the reason, if the routers went wrong. */
bool history_run(uint64_t seed, bool traced, struct tally *tally, struct error *error);

/* Refreshes that use up the sequence numbers withdraw a router now and then, by design. */
bool is_restless(const struct history *history);

/* setup.c */
const struct mode *mode_of_seed(uint64_t seed);
void setup_network(struct history *history);
cost_t draw_cost(struct history *history);
struct node *draw_node(struct history *history);

/* faults.c: a passing fault ends by `calm_at`. A lasting change is one that ctl can make. */
void strike_passing_fault(struct history *history);
void make_lasting_change(struct history *history);
void abandon_repairs(struct history *history);
bool awaits_patch(const struct history *history);

/* Changes after which `ctl wait` has no failure to see yet. The delay may pass the dead interval.
 */
struct link raise_delay_far(struct history *history);
void remove_delay(struct link link);
void lose_all_while_meeting(struct history *history);

/* shape.c */
void add_or_remove_link(struct history *history);
void replace_router(struct history *history);
void judge_removed_routers(struct history *history);
void free_removed_links(struct history *history);

/* settle.c. Whether ctl would call the lab settled if all routers answered in the same instant. */
bool is_settled_now(struct history *history);

/* Does what `ctl wait` does, with answers that come at different times. False on a timeout. */
bool wait_like_ctl(struct history *history, usec_t timeout);

/* judge.c */
void judge_least_cost(struct history *history);
void judge_link_state(struct history *history);
void judge_static(struct history *history);
void judge_counters(struct history *history, const struct node *node);

/* trees.c */
void judge_tree(const struct node *node);

/* policy.c */
void prepare_policy(struct history *history);
void judge_policy(struct history *history);

/* program.c */
void prepare_programs(struct history *history);

/* real_protocols.c */
void draw_ospf(struct world *world, json_t *settings);
void draw_ripv2(struct world *world, json_t *settings);
void prepare_real_protocol(struct history *history);
void judge_real_protocol(struct history *history);

/* areas.c */
void prepare_areas(struct history *history);
void judge_areas(struct history *history);

/* prefixes.c. The preparation comes last, and may change the settings. */
void prepare_prefixes(struct history *history);
void change_prefixes(struct history *history);
void judge_longest_matches(struct history *history);

/* circuits.c. The finish tries every circuit out, closes it, and expects no entry to be left. */
void prepare_circuits(struct history *history);
void use_circuits(struct history *history);
void judge_circuits(struct history *history);
void finish_circuits(struct history *history);
