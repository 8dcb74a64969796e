/* Flows over a line of routers under a virtual clock, where rates and times can be checked exactly.
 * JSON is written with single quotes. */
#pragma once

#include "common/base/json.h"
#include "common/base/memory.h"
#include "routerd/forwarding/data_plane.h"
#include "routerd/services/traffic/traffic.h"
#include "tests/sim/world.h"
#include "tests/unit/runner.h"

extern struct world *world;

struct result {
    json_int_t sent, received, reordered, duplicates;
    json_int_t least_latency, most_latency;
    double rate;
};

json_t *parsed(const char *text);
json_int_t number(const json_t *object, const char *key);
struct node *node(const char *name);
/* A - B - C - D, where B - C has the given impairments. */
void start_line(const char *impairments);
json_int_t total(const char *prefix);
void end_line(void);
void open_circuit(const char *terms);
void start_flow(int id, const char *terms);
struct result collect(int id);
struct result run_flow(const char *terms);

#define assert_near(value, right, share)                                                           \
    ck_assert_double_eq_tol((double)(value), (double)(right), (share) * (double)(right))
