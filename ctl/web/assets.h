/* The page's files, built into the program. */
#pragma once

#include "common/base/buffer.h"

/* A file's text, or NULL. */
const char *asset_find(const char *name);

const char *asset_type(const char *name);

/* The name after one that this has returned, or the first; NULL at the end. */
const char *asset_next(const char *name);

/* The page needs d3, which a build may lack. */
bool assets_are_whole(struct error *error);

/* The whole page as one file, with a recording inside it. */
void bundle_page(const struct buffer *recording, struct buffer *page);
