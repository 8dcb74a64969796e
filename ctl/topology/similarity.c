#include "ctl/topology/similarity.h"

#include <stdlib.h>
#include <utf8proc.h>

const char *name_fold(const char *name, struct buffer *scratch)
{
    utf8proc_uint8_t *folded = NULL;

    utf8proc_map((const utf8proc_uint8_t *)name, 0, &folded,
                 UTF8PROC_NULLTERM | UTF8PROC_COMPAT | UTF8PROC_DECOMPOSE | UTF8PROC_STRIPMARK |
                     UTF8PROC_CASEFOLD | UTF8PROC_IGNORE);
    scratch->length = 0;
    buffer_add_text(scratch, "");
    for (const char *at = folded ? (char *)folded : name; *at; at++)
        buffer_add(scratch, at, *at != ' ');
    free(folded);
    return scratch->data;
}
