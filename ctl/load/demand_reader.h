/* What the readers of demands share. */
#pragma once

#include "ctl/load/demands.h"
#include "ctl/topology/draft.h"

struct demand_reader {
    struct draft draft; /* for its options, text, line, notes and error */
    const struct names *routers;
    struct demands *demands;
    const char *unit; /* of bare numbers, or NULL */

    /* The unit of the last rate, since most files have one */
    char last_unit[32];
    double last_scale;
};

#define demand_fail(reader, ...) draft_fail(&(reader)->draft, __VA_ARGS__)

bool demand_find_router(struct demand_reader *reader, const char *name, node_t *router);

/* `rate` is a number, perhaps with a unit. */
bool demand_add(struct demand_reader *reader, node_t source, node_t target, const char *rate);

bool read_demand_table(struct demand_reader *reader);
bool read_repetita_demands(struct demand_reader *reader);
bool read_sndlib_demands(struct demand_reader *reader);
bool read_topohub_demands(struct demand_reader *reader);
