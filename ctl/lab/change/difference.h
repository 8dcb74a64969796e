/* What differs between two plans of a lab, for its user. */
#pragma once

#include <jansson.h>

/* A plan is {ROUTER: CONFIG}, and `settings` the patch of the lab's. The list has
 *
 *   {"change": "add" or "remove", "router": R or "link": [A, B]}
 *   {"change": "change", "router": R or "link": [A, B] or neither, "set": PATCH, "one_way"?: true}
 *
 * and leaves out the `unlisted` keys of configs, which end with NULL. */
json_t *difference_list(json_t *before, json_t *after, json_t *settings,
                        const char *const *unlisted);
