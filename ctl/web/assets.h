/* The page's files, built into the program. */
#pragma once

#include <event2/http.h>
#include <stdbool.h>

/* A file's text, or NULL. */
const char *asset_find(const char *name);

/* False if there is no such file. */
bool asset_serve(struct evhttp_request *request, const char *name);
