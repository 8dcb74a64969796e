/* The lectures' tables, printed from the results of ctl/experiment/lecture/. */
#pragma once

#include <jansson.h>

void print_explanation(const json_t *explanation);

/* What one round changed. */
void print_round(const json_t *round);

/* A row for each round, and a column for each router's route to one destination. */
void print_rounds_as_table(const json_t *result);
