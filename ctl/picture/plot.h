/* Results as pictures. */
#pragma once

#include "ctl/picture/svg.h"

#include <jansson.h>

struct plot_file {
    const char *path; /* NULL: nothing is drawn */
    bool is_dark;
};

struct measure {
    const char *key; /* NULL ends a list */
    const char *heading;
};

/* A row of bars for each object in `rows`, named by the text or texts under `name_key`. One whose
 * "correct" is false is marked. */
bool plot_bars(struct plot_file plot, const char *title, const json_t *rows, const char *name_key,
               const struct measure *measures, struct error *error);

/* For each measure, a curve for each row: the share of its "runs" that are at or below a value. */
bool plot_distributions(struct plot_file plot, const char *title, const json_t *rows,
                        const char *name_key, const struct measure *measures, struct error *error);

/* Throughput and latency over time, from the result of a flow. */
bool plot_flow(struct plot_file plot, const json_t *flow, struct error *error);
