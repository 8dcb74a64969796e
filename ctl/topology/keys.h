/* Which keys of a file mean something here. A key is matched whatever its letter case, may go by
 * another tool's name (latency), and may carry the unit of its values: "Delay (ms)", "delay_ms". */
#pragma once

#include "ctl/topology/draft.h"

/* Each direction's slots are in the order of link_quality_keys. */
enum link_slot {
    SLOT_COST,
    SLOT_DELAY,
    SLOT_JITTER,
    SLOT_LOSS,
    SLOT_RATE,
    SLOT_QUEUE,
    SLOT_LOSS_BURST,
    SLOT_IN_ORDER,
    SLOT_REVERSE, /* the same again, from target to source */
    SLOT_AREA = 2 * SLOT_REVERSE,
    SLOT_STATE,
    SLOT_RELATION,
    SLOT_DISTANCE,
    LINK_SLOTS,
};

enum node_slot {
    SLOT_NAME,
    SLOT_ADDRESS,
    SLOT_HOST,
    SLOT_AS,
    SLOT_EXTERNAL,
    SLOT_DAEMON,
    SLOT_ROUTES,
    SLOT_EXTRAS,
    SLOT_PREFIXES,
    SLOT_LONGITUDE,
    SLOT_LATITUDE,
    SLOT_POSITION,
    SLOT_X,
    SLOT_Y,
    NODE_SLOTS,
};

enum subject { OF_NODE, OF_LINK };

struct meaning {
    int slot; /* enum node_slot or enum link_slot */
    int rank; /* of several keys for one slot, the lowest wins */
    char unit[16];
};

/* Lower case, with one "_" for each run of spaces and punctuation; empty if it is too long. */
struct plain_key {
    char text[48];
};

struct plain_key key_plain(const char *key);
bool key_meaning(const char *key, enum subject subject, struct meaning *meaning);

/* True of a key that is not ours but under which tools keep costs: value, label, igp_metric... */
bool key_suggests_cost(const char *key);

/* The attribute that fills one slot; `value` is NULL if none does. */
struct slot {
    const char *key;
    const char *value;
    struct meaning meaning;
};

/* Sorts the draft's record into zeroed slots, under --unit and --ignore. Fails on a misspelt key.
 */
bool fill_slots(struct draft *draft, enum subject subject, struct slot *slots);

/* What --unit gives for the key, or NULL; and whether --ignore names it. In any letter case. */
const char *unit_given(const struct draft *draft, const char *key);
bool is_ignored(const struct draft *draft, const char *key);

/* The one of `known`, which ends with NULL, that is a single slip of the hand away; or NULL. */
const char *key_meant(const char *key, const char *const *known);
/* Always false. */
bool refuse_slip(const char *key, const char *meant, struct error *error);

/* What the draft's record says about a node or a link. Where a node is described twice, its first
 * name and place hold, and all else must agree. A link's ends are set. */
bool take_node_attributes(struct draft *draft, struct draft_node *node);
bool take_link_attributes(struct draft *draft, struct draft_link *link);

/* Its index among the words, which end with NULL, in any letter case; or -1. */
int word_index(const char *word, const char *const *words);
