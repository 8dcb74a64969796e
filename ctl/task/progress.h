/* A progress bar on standard error. It shows only on a terminal, and only for work that lasts. */
#pragma once

#include "common/base/units.h"

/* Zeroed is not yet begun. */
struct progress {
    usec_t began;
    double first_share;
    usec_t next_draw;
    bool drawn;
};

void progress_show(struct progress *progress, const char *what, double share);
void progress_clear(struct progress *progress);
