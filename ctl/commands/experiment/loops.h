/* Finds forwarding loops that came and went, by replaying a lab's route changes in order of time.
 */
#pragma once

#include "ctl/lab/observe/event.h"
#include "ctl/lab/observe/tables.h"

/* Starts from the tables as they were; their names begin with the lab's, as the events' do. */
struct loop_finder {
    struct live_tables tables;
    size_t loops; /* how often a new next hop closed one */
    size_t *seen; /* by router: the last search that met it */
    node_t *stack;
    size_t search;
};

void loop_finder_begin(struct loop_finder *finder);

/* The `take` of a feed of route and router events, with the finder as its context. */
void loop_finder_take(void *context, const struct lab_event *event);
void loop_finder_free(struct loop_finder *finder);
