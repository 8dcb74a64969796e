/* How much traffic each router has for each other. */
#pragma once

#include "ctl/topology/read_options.h"

struct demand {
    node_t source, target;
    double mbit;
};

/* Zeroed is empty. */
struct demands {
    struct names routers; /* their own, so that they outlast changes to the lab */
    struct demand *each;  /* sorted by target; a pair may come more than once */
    size_t count, capacity;
    double total;       /* Mbit/s */
    uint64_t link_rate; /* the capacity of a link that has no rate; 0: there must be none */
};

/* Reads a file, or standard input for "-": a table, or one of Repetita's, SNDlib's or TopoHub's.
 * It may name only `routers`. Of the options, the encoding, the decimal mark
 * and the units count. A failure leaves nothing to free. */
bool demands_load(const char *path, const struct read_options *options, const struct names *routers,
                  struct demands *demands, struct error *error);

/* The same without I/O, unless `options->file` is a Repetita file's path. */
bool demands_read(const struct buffer *bytes, const struct read_options *options,
                  const struct names *routers, struct demands *demands, struct error *error);

void demands_free(struct demands *demands);
