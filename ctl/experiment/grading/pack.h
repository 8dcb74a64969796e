/* The files of configs/course, built into ctl. */
#pragma once

#include <stdbool.h>

struct packed_file {
    const char *name; /* without its folder */
    const char *text;
};

/* Moves to the next file in order of name, or from a zeroed one to the first. */
bool pack_next(struct packed_file *file);
