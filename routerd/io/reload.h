/* routerd --reload: as SIGHUP, but it tells whether the running router took its config. */
#pragma once

#include "common/base/error.h"

bool reload_running(const char *lab, const char *router, struct error *error);
