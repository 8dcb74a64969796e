/* A lab's links and tables, read once, for any number of questions. */
#pragma once

#include "common/network/node_set.h"
#include "ctl/judge/target.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/observe/tables.h"
#include "ctl/topology/graph.h"

/* Nodes have the same numbers throughout. */
struct snapshot {
    struct lab_model model;
    struct live_tables tables;
    struct graph graph;   /* the links that work; an external router is taken to run */
    struct graph planned; /* all links */
    struct node_set paused;
    bool is_partial;      /* not all routers were asked */
    struct target target; /* zeroed if the tables are whole */
};

/* Reads whole tables, or if `destination` is a router or an address, only the entries that packets
 * for it can meet. Free the snapshot whatever the result. */
bool lab_snapshot(struct lab *lab, const char *destination, struct snapshot *snapshot,
                  struct error *error);

/* The same for a destination, within a turn (lab/model/turn.h). If it can, it asks only the source,
 * its neighbours and the routers that their packets may meet. The others then look dead. */
bool lab_snapshot_from(struct lab *lab, node_t source, const char *destination,
                       struct snapshot *snapshot, struct error *error);
void snapshot_free(struct snapshot *snapshot);

/* The links that work. An external router is taken to run, and so is `also`, unless NO_NODE. */
void graph_of_model(struct graph *graph, const struct lab_model *model, node_t also);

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

/* A routerd that runs in an external place can be asked like any other. */
static inline bool snapshot_is_external(const struct snapshot *snapshot, node_t node)
{
    return node < snapshot->graph.node_count && snapshot->model.topology.nodes[node].external &&
           !snapshot_has_table(snapshot, node);
}

/* And no router that is named like one. */
static inline bool snapshot_is_prefix(const struct snapshot *snapshot, node_t destination)
{
    return destination >= snapshot->graph.node_count &&
           names_is_prefix(&snapshot->tables.names, destination);
}
