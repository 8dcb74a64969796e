/* The page's files, built into the program. */
#pragma once

#include "common/base/error.h"

#include <event2/http.h>

/* A file's text, or NULL. */
const char *asset_find(const char *name);

const char *asset_type(const char *name);

/* The name after one that this has returned, or the first; NULL at the end. */
const char *asset_next(const char *name);

/* The page needs d3, which a build may lack. */
bool assets_are_whole(struct error *error);

/* False if there is no such file. */
bool asset_serve(struct evhttp_request *request, const char *name);
