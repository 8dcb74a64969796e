/* The results of a grading: as figures, as JSON, for Gradescope, and as files to repeat failures.
 */
#pragma once

#include "ctl/experiment/grading/grading.h"

bool has_passed(const json_t *verdict);

/* Of all stages if `submission` is NULL. */
json_int_t score_of(const struct grading *grading, const struct submission *submission);

/* The number of stages if none failed. */
size_t first_failed_stage(const struct grading *grading, const struct submission *submission);

json_t *marks_to_json(const struct grading *grading, const struct submission *submission);
void add_how_to_repeat(const struct stage *stage, const json_t *verdict, const char *command,
                       struct buffer *out);

/* These two are of the first submission. Without a `grading`, the file says that there is no mark.
 */
bool save_for_gradescope(const struct grading *grading, const char *path, struct error *error);
bool save_failures(const struct grading *grading, struct error *error);
