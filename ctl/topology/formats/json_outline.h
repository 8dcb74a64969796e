/* What jansson does not do for a topology file: it keeps no line numbers, and it refuses the NaN,
 * Infinity and long integers that Python writes. One pass over the text makes up for both. */
#pragma once

#include "ctl/topology/draft.h"

/* Where one value of the outermost object or array starts. */
struct json_member {
    size_t line;
    size_t first_item; /* index in item_lines */
};

struct json_outline {
    json_t *root;
    struct json_member *members;
    size_t member_count, member_capacity;
    size_t *item_lines; /* of the values one level further in */
    size_t item_count, item_capacity;
};

/* Fills a zeroed outline, which must be freed even after a failure. */
bool json_outline_parse(struct draft *draft, const char *text, struct json_outline *outline,
                        struct error *error);
void json_outline_free(struct json_outline *outline);
