/* What the readers of edge lists and of matrices share with the code that tells them apart. */
#pragma once

#include "ctl/topology/draft.h"
#include "ctl/topology/formats/rows.h"

/* True if the row names the columns of an edge list. If `strict`, every cell must be known. */
bool is_edge_header(const struct row *row, bool strict);

/* True if `header` names the columns of a matrix whose first row is `next`. */
bool is_matrix_header(const struct row *header, const struct row *next);

/* `rows` stands after the header. An edge list may have none. */
bool read_edge_list(struct draft *draft, const struct row *header, struct rows rows,
                    struct error *error);
bool read_matrix(struct draft *draft, const struct row *header, struct rows rows,
                 struct error *error);
