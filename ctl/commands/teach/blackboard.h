/* The lectures' tables, printed from the results of ctl/experiment/lecture/. */
#pragma once

#include "ctl/cli/table.h"

#include <jansson.h>

/* A row for each step of Dijkstra's algorithm or Bellman-Ford. */
struct table table_of_search(const json_t *explanation);
void print_explanation(const json_t *explanation);

/* What one round changed. */
void print_round(const json_t *round);

/* A row for each round, and a column for each router's route to one destination. */
struct table table_of_rounds(const json_t *result, const char *first_label);
void print_rounds_as_table(const json_t *result);
