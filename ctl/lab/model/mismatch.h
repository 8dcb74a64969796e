/* Where the two ends of a link disagree. Only living routers count: a dead one may be the very slip
 * that its user has since put right. */
#pragma once

#include "ctl/lab/model/lab.h"

/* Routers report some by their words; see routerd/control/describe.c. */
enum mismatch_kind {
    MISMATCH_NAME,    /* `near` has another name for the router at an address */
    MISMATCH_ADDRESS, /* `near` sends to where `far` does not listen */
    MISMATCH_ONE_SIDED,
    MISMATCH_PROTOCOL,
    MISMATCH_KEY,
    MISMATCH_RELATION,
    MISMATCH_AREA,
    MISMATCH_TIMERS,
    MISMATCH_ROUTER_ID,
    MISMATCH_NETWORK_TYPE,
    MISMATCH_MTU,
    MISMATCH_AUTHENTICATION,
    MISMATCH_VERSION,
};

struct mismatch {
    enum mismatch_kind kind;
    node_t near, far; /* of the model's topology */
    char ours[NAME_MAX_BYTES + 1];
    char theirs[NAME_MAX_BYTES + 1];
    bool breaks_link;
};

struct lab_model;

struct mismatch_text {
    char text[800];
};

struct mismatch_text mismatch_text(const struct lab_model *model, const struct mismatch *mismatch);

/* A list of all. */
json_t *mismatches_to_json(const struct lab_model *model);

/* A note for each, or for each at this router. */
void mismatches_note(const struct lab_model *model, node_t router_or_none);

/* Returns how many links they break, and notes them unless as many were `told` of before. */
size_t lab_note_mismatches(struct lab *lab, size_t told);

/* Fails, with all in the failure, if one breaks a link. */
bool lab_refuse_mismatches(struct lab *lab, struct failure *failure);

/* What the routers say beyond their configs. */
struct witnesses {
    const struct lab *lab;
    json_t **replies; /* by router, to "describe" */
};

/* Adds those of one link to the model. `back` is NULL unless `far` has the link too. False if the
 * link cannot work. */
bool mismatches_find(struct lab_model *model, const struct witnesses *witnesses, node_t near,
                     node_t far, const struct neighbor_config *outward,
                     const struct neighbor_config *back);

/* Adds those between routers of one ID, whether they are neighbours or not. */
void mismatches_find_repeated_ids(struct lab_model *model, const struct witnesses *witnesses);
