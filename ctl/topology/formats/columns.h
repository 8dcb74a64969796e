/* What each column of an edge list holds, going by its header. */
#pragma once

#include "ctl/topology/draft.h"
#include "ctl/topology/formats/rows.h"

enum role {
    ROLE_OTHER,
    ROLE_SOURCE,
    ROLE_TARGET,
    ROLE_COST,
    ROLE_LINK,        /* another attribute of the link */
    ROLE_SOURCE_NODE, /* an attribute of that end: "source_as" */
    ROLE_TARGET_NODE,
    ROLE_TYPE, /* Gephi's Directed or Undirected */
    ROLE_SETTINGS,
};

struct column {
    enum role role;
    const char *key; /* points into the header */
    bool numeric;
};

struct columns {
    struct column *each; /* to be freed */
    size_t count;
    size_t source, target;
    size_t cost; /* SIZE_MAX: none */
};

/* For a row that is_edge_header has turned down: true if it was meant as a header all the same. */
bool is_header_without_ends(const struct row *row);

/* Without a header the columns are source, target and cost. */
bool columns_name(const struct draft *draft, const struct row *header, struct columns *columns,
                  struct error *error);
