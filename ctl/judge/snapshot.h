/* A lab's links and tables, read once, for any number of questions. */
#pragma once

#include "ctl/judge/target.h"
#include "ctl/lab/model/survey.h"
#include "ctl/lab/observe/tables.h"
#include "ctl/topology/graph.h"

/* Nodes have the same numbers in all three. */
struct snapshot {
    struct survey survey;
    struct live_tables tables;
    struct graph graph;   /* the links that work; an external router is taken to run */
    struct target target; /* zeroed if the tables are whole */
};

/* Reads whole tables, or if `destination` is a router or an address, only the entries that packets
 * for it can meet. Free the snapshot whatever the status. */
int lab_snapshot(struct lab *lab, const char *destination, struct snapshot *snapshot,
                 struct error *error);
void snapshot_free(struct snapshot *snapshot);

/* The links that work. An external router is taken to run, and so is `also`, unless NO_NODE. */
void graph_of_survey(struct graph *graph, const struct survey *survey, node_t also);

/* Of a router or any other destination. */
static inline const char *snapshot_name(const struct snapshot *snapshot, node_t node)
{
    return names_text(&snapshot->tables.names, node);
}

json_t *snapshot_names(const struct snapshot *snapshot, const node_t *nodes, size_t count);

static inline bool snapshot_has_table(const struct snapshot *snapshot, node_t node)
{
    return node < snapshot->tables.router_count && snapshot->tables.by_router[node].answered;
}
