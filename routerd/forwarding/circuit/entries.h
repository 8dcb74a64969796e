/* A router's circuit entries, their labels and what they reserve. */
#pragma once

#include "routerd/forwarding/circuit/circuit.h"
#include "routerd/forwarding/data_plane.h"

enum { FATES_KEPT = 32 };

/* One of the labels that this router gives a neighbour. */
struct label {
    struct leg *leg;  /* NULL: unused */
    uint64_t release; /* the channel's number of the message by which we last took it back */
    usec_t freed_at;
};

struct link_labels {
    struct label *labels; /* from 0, which is never given */
    size_t count;
};

struct circuits {
    struct router *router;
    struct circuit *newest;
    struct link_labels *links; /* by port */
    size_t link_count;
    uint64_t last_number;
    uint64_t last_call;
    bool windows_due;
    size_t reconnecting;
    struct fate {
        char *id;
        char *text;
    } fates[FATES_KEPT];
    size_t fate_count;

    uint64_t opened;
    uint64_t refused;
    uint64_t broken;
    uint64_t resent;
};

static inline struct circuits *circuits_of(const struct router *router)
{
    return feature_state(router, FEATURE_CIRCUITS);
}

/* NULL unless this router gave that neighbour the label, and the circuit is open. */
static inline struct leg *leg_for_label(const struct neighbor *from, uint16_t label)
{
    const struct circuits *all = circuits_of(from->router);

    if (from->port >= all->link_count || label >= all->links[from->port].count)
        return NULL;
    struct leg *leg = all->links[from->port].labels[label].leg;
    return leg && leg->circuit->state == CIRCUIT_OPEN ? leg : NULL;
}

/* Adds an entry without legs that is otherwise a copy of `terms`. NULL if the router, or the share
 * of it that one neighbour may take, is full. `from` is NULL at the source. */
struct circuit *entry_add(struct circuits *all, const struct circuit *terms,
                          const struct neighbor *from, struct error *error);
void entry_remove(struct circuit *circuit);

/* Whether the link to the neighbour has the rate that the circuit wants. */
bool entry_fits(const struct circuit *circuit, const struct neighbor *neighbor,
                struct error *error);

/* Gives a leg its neighbour and the link's lowest unused label, which reserves the rate. */
void entry_attach(struct circuit *circuit, enum side side, struct neighbor *neighbor);

/* Notes that the latest message to the leg's neighbour takes the label back. */
void entry_note_release(const struct leg *leg);

/* When the adjacency has ended, and its circuits with it. */
void entries_forget_link(struct circuits *all, const struct neighbor *neighbor);

/* Frees both legs and all that is buffered. */
void entry_detach(struct circuit *circuit);
void entry_set_state(struct circuit *circuit, enum circuit_state state);

/* Takes over the text. */
void entry_record_fate(const struct circuit *circuit, char *text);
json_t *entry_describe(const struct circuit *circuit);
void entries_free(void *state);
