/* What the readers of edge lists and of matrices share with the code that tells them apart. */
#pragma once

#include "ctl/topology/draft.h"

/* Of equals the earlier wins: names hold spaces and commas more often than tabs. */
#define TABLE_SEPARATORS "\t;,| "

/* The same place in the text, with the separator that suits the rows from there. */
struct rows table_rows(struct rows start);

/* For a table like an edge list, about routers that are known. Gives its header, which stays empty
 * if there is none, and the rows below. */
bool table_open(struct draft *draft, const struct names *routers, struct row *header,
                struct rows *body);

/* The rows below any title. `promised` is the number alone on the line above them, or SIZE_MAX. */
struct rows table_body(const char *text, size_t *promised);

/* What a column of an edge list holds, going by its header. */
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
bool columns_name(const struct draft *draft, const struct row *header, struct columns *columns);

/* True if the row names the columns of an edge list. If `strict`, every cell must be known. */
bool is_edge_header(const struct row *row, bool strict);

/* Files that were joined, and reports of several pages, do. */
bool repeats_header(const struct row *row, const struct row *header);

/* True if `header` names the columns of a matrix whose first row is `next`. */
bool is_matrix_header(const struct row *header, const struct row *next);

/* `rows` stands after the header. An edge list may have none. */
bool read_edge_list(struct draft *draft, const struct row *header, struct rows rows);
bool read_matrix(struct draft *draft, const struct row *header, struct rows rows);

/* Almost any text can be cut into rows of two words. This judges the links that were read, of which
 * the first `costless`, and no others, have no cost. */
bool check_evidence(struct draft *draft, bool has_header, size_t costless);

/* For a matrix whose routers are not in a header: declare them in the order of the columns, then
 * read the rows. */
bool declare_matrix_router(struct draft *draft, const char *name);
bool read_matrix_rows(struct draft *draft, struct rows rows, bool rows_named);

/* A number, or a mark for no link. */
bool is_matrix_cell(const char *cell);

/* True of all that usually stands for no link: 0, a mark, -1, 999... */
bool is_usual_gap(const char *cell);
