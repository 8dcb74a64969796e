/* Figures with units, as users type them: 250ms, 10Mbit, 1%. */
#pragma once

#include "common/base/error.h"

#include <stddef.h>
#include <stdint.h>

/* A duration, or a time on the monotonic clock, in microseconds. */
typedef int64_t usec_t;

#define MILLISECOND ((usec_t)1000)
#define SECOND ((usec_t)1000000)
#define NEVER INT64_MAX

/* Loss is in parts per million, rates in bits a second. */
enum { LOSS_ALL = 1000000 };

struct unit_text {
    char text[32];
};

/* Reads a decimal number off the front of `text` and returns the rest, or NULL if there is none. */
const char *decimal_parse(const char *text, double *number);

bool duration_parse(const char *text, usec_t *duration, struct error *error);
bool rate_parse(const char *text, uint64_t *rate, struct error *error);
bool loss_parse(const char *text, uint32_t *loss, struct error *error);
/* Also takes 1.0 and 1e3. */
bool count_parse(const char *text, uint64_t least, uint64_t most, uint64_t *count,
                 struct error *error);

/* `words` ends with NULL; `choice` becomes the index of the one that `text` names, in any
 * letter case. So go on with `words[choice]`, not with `text`. */
bool choice_parse(const char *text, const char *const *words, int *choice, struct error *error);

/* Each gives a text that parses back to the same value. */
struct unit_text duration_text(usec_t duration);
struct unit_text rate_text(uint64_t rate);
struct unit_text loss_text(uint32_t loss);

/* Least first. */
void numbers_sort(double *numbers, size_t count);
