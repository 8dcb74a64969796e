/* Reading a topology from the files that the user names. */
#pragma once

#include "ctl/topology/read_options.h"

/* A path is a file, a folder, or "-" for standard input. If there are several, each is the file of
 * one router; if none, the topology is empty. The settings are then valid and not NULL. A failure
 * leaves nothing to free. */
bool topology_load(const char *const *paths, size_t count, struct read_options options,
                   struct topology *topology, struct error *error);

/* Appends a file, or standard input for "-", up to just past the limit on size. Errors name it. */
bool read_named_file(const char *path, struct buffer *bytes, struct error *error);
const char *path_in_words(const char *path);
