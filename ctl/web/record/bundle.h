/* The map's page as one file, with a recording inside it. */
#pragma once

#include "common/base/buffer.h"

void bundle_page(const struct buffer *recording, struct buffer *page);
