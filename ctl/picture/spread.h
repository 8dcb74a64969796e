/* Routers in one city, or around one hub, are moved just far enough apart to be told from each
 * other. */
#pragma once

#include "ctl/picture/geometry.h"

#include <stddef.h>

/* In ordinary links, on a map of many routers. */
#define ROOM_IN_A_CROWD 0.42

void spread(struct point *places, size_t count, double room);
