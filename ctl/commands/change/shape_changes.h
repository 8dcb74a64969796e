/* What a plan changes, for scripts and for people. */
#pragma once

#include "ctl/lab/change/reshape.h"

/* [{"change": "add", "remove" or "change", "router": NAME or "link": [A, B], "set"?: {KEY: VALUE},
 *   "one_way"?: true}...]. A change of settings has neither router nor link. */
json_t *changes_list(const struct reshaping *reshaping);

struct change_text {
    char text[1024];
};
struct change_text change_sentence(json_t *change, bool is_dry_run);
