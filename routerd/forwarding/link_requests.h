#pragma once

#include "routerd/forwarding/data_plane.h"

extern const struct request_handler link_requests[];
