/* The random parts of the exercises. See exercise.h before changing anything. */
#pragma once

#include "common/base/random.h"
#include "ctl/experiment/homework/exercise.h"

/* Routers are called A, B, C... */
struct sketch {
    size_t count;
    int x[EXERCISE_ROUTERS_MAX];
    int y[EXERCISE_ROUTERS_MAX];
    int costs[EXERCISE_ROUTERS_MAX][EXERCISE_ROUTERS_MAX]; /* 0: no link */
};

struct change {
    size_t ends[2];
    int before;
    size_t destination;
};

static inline json_t *sketch_name(size_t router)
{
    return json_sprintf("%c", 'A' + (int)router);
}

/* One on which Dijkstra's algorithm from A meets no tie, and improves on some first guess. */
void draw_network(struct random *random, size_t count, struct sketch *sketch);

/* The same, and a change that led to it. No round of distance vectors meets a tie, and some router
 * has to revise what it first made of the change. */
void draw_change(struct random *random, size_t count, struct sketch *sketch, struct change *change);

/* In the native format. */
json_t *sketch_to_json(const struct sketch *sketch);

/* Adds "table" and "lookups", for a router with this many neighbours, and returns its network. */
json_t *draw_lookups(struct random *random, size_t count, json_t *question);
