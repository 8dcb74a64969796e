/* What the readers of demands share. */
#pragma once

#include "ctl/load/demands.h"
#include "ctl/topology/draft.h"

struct demand_reader {
    struct draft draft; /* for its options, text, line, notes and error */
    const struct names *routers;
    struct demands *demands;
    const char *unit; /* of bare numbers, or NULL */

    /* Of the last demand, since most files have one unit and are sorted by source */
    node_t source;
    char last_unit[32];
    double last_scale;
};

#define demand_fail(reader, ...) draft_fail(&(reader)->draft, __VA_ARGS__)

/* `rate` is a number, perhaps with a unit. */
bool demand_add(struct demand_reader *reader, const char *from, const char *to, const char *rate);

bool read_demand_table(struct demand_reader *reader);
bool read_repetita_demands(struct demand_reader *reader);
bool read_sndlib_demands(struct demand_reader *reader);
bool read_topohub_demands(struct demand_reader *reader);
