/* Questions with exactly one right answer, made from a seed.
 *
 * Teachers give out seeds, so what is drawn, in which order, and what is rejected must never
 * change. tests/mesh/teaching/exercises.json pins it. The answers come from ctl/experiment/lecture.
 */
#pragma once

#include "ctl/task/report.h"
#include "ctl/topology/topology.h"

enum exercise_kind { EXERCISE_DIJKSTRA, EXERCISE_DISTANCE_VECTOR, EXERCISE_LONGEST_MATCH };
extern const char *const exercise_words[];

enum { EXERCISE_ROUTERS_MIN = 3, EXERCISE_ROUTERS_MAX = 20, EXERCISE_ROUNDS_MAX = 6 };

/* Set the first three, and zero the rest. */
struct exercise {
    int kind; /* enum exercise_kind */
    size_t routers;
    uint64_t seed;

    struct topology topology; /* planar, with positions */
    /* {"exercise", "seed", "topology", "router"}, and by kind:
     *
     *   dijkstra         "routes", and "routers" and "steps" as of explain.h
     *   distance-vector  "change": {"source", "target", "before", "cost"}, which "topology" already
     *                    has; "destination", "start" and "rounds" as of rounds.h; "routes"
     *   longest-match    "table": [{"prefix", "via", "first", "last"}...],
     *                    "lookups": [{"address", "matches": [PREFIX...], "prefix", "via"}...] */
    json_t *json;
};

/* Distance vectors are exchanged in a virtual lab of that name, which is gone afterwards. Free the
 * exercise whatever the result. */
bool exercise_make(struct exercise *exercise, const char *lab, struct failure *failure);
void exercise_free(struct exercise *exercise);
