/* Following a lab, and writing what happens as a page that plays it again. */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/task/child.h"

/* Every router's way to every other is written, so the size grows with the square. */
enum { RECORDED_ROUTERS_MAX = 1000 };

/* Until the time is over, the lab is taken down or an interrupt comes. `summary` becomes {"file",
 * "bytes", "events", "whole"}. */
bool lab_record(const struct lab *lab, const char *path, usec_t duration, json_t **summary,
                struct error *error);

/* The recorder of a scenario runs in a fork, since the player is busy while events pour in. It
 * reads the lab only when it is told to, so a virtual run gives the same file every time. */
struct cameraman {
    const char *path;
    const char *title;
    struct child child;
    int socket;
};

/* Set `path` and `title`. The lab need not run yet. */
bool cameraman_begin(struct cameraman *cameraman, const char *lab, struct error *error);

/* Before a step with its line, and after it with NULL. Returns when the lab has been read. */
void cameraman_cue(struct cameraman *cameraman, const char *line);

/* Call it before the lab is taken down. Returns an exit status; a failure has been told on standard
 * error. */
int cameraman_end(struct cameraman *cameraman);
