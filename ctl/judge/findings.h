/* What a check has found, in words and as JSON. */
#pragma once

#include "ctl/judge/check.h"

/* A clause, with no capital and no full stop. */
void fault_describe(const struct snapshot *snapshot, const struct fault *fault, struct buffer *out);

/* The fault that most likely is the source of the others; NULL if the tables have none. */
const struct fault *findings_first(const struct findings *findings);

/* Lines for people: the faults under their causes, only a few of each unless `all`, and then what
 * else there is to know. */
void findings_describe(const struct findings *findings, bool all, struct buffer *out);

/* What follows "ok: " or "failed: ". */
void findings_sum_up(const struct findings *findings, struct buffer *out);

/* As docs/routing.md describes it. */
json_t *findings_to_json(const struct findings *findings);

/* The listed faults, sorted, and NULL. The caller frees the list. */
const struct fault **findings_by_cause(const struct findings *findings);

/* How many, from the first on, share its cause. */
size_t count_same_cause(const struct fault *const *faults);

/* {"router", "seen"} for each that could not be asked. */
json_t *list_externals(const struct snapshot *snapshot);

/* {"source", "target", "cost", "reverse_cost"} for each whose ends have different costs. */
json_t *list_uneven_links(const struct snapshot *snapshot);

static inline double mean_stretch(const struct stretch *stretch)
{
    return stretch->pairs ? stretch->sum / (double)stretch->pairs : 1;
}
