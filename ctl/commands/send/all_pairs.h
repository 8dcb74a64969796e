/* Having every router send to all others that working links connect it with. */
#pragma once

#include "ctl/lab/model/ask.h"

struct all_pairs {
    json_t *request;        /* gets a "to" that lists the routers of one part of the network */
    bool to_externals;      /* they are in that list too */
    size_t at_once;         /* so many sources are asked together, and awaited; 0: all */
    struct inquiry inquiry; /* its `patience`, `take` and `context` */
};

bool all_pairs_ask(struct lab *lab, const struct all_pairs *pairs, struct error *error);
