/* What the values of a record say about a node or a link. */
#pragma once

#include "ctl/topology/draft.h"

/* A finite decimal number with nothing after it. */
bool number_parse(const char *text, double *number);

/* Where a node is described twice, its first name and place hold, and all else must agree. */
bool take_node_attributes(struct draft *draft, const struct record *record, struct draft_node *node,
                          struct error *error);

/* The link's ends are set. */
bool take_link_attributes(struct draft *draft, const struct record *record, struct draft_link *link,
                          struct error *error);
