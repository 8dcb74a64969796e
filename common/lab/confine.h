/* Confining a routing program, by means that need no privilege and so work in a container too.
 *
 * Landlock leaves it only the files that are listed. A system call filter takes away sockets, and
 * whatever else Landlock would let it do to files and processes that are not its own. The grader
 * has each program started as
 *
 *     routerd --confine SCRATCH PATH... -- COMMAND...
 */
#pragma once

#include "common/base/error.h"

#include <stddef.h>

#define CONFINE_OPTION "--confine"

/* For good, and with all children to come. They can write in `scratch`, which may be NULL, and read
 * and run what is at or below the `paths`. One that ends in '/' can only be listed. */
bool confine_self(const char *scratch, char *const *paths, size_t count, struct error *error);

/* `words` are those after the option. The command gets a new folder below SCRATCH, and hardly any
 * environment. Returns only if that fails. */
bool confine_and_run(char **words, struct error *error);
