/* The one place that knows about character sets and line ends. */
#pragma once

#include "ctl/topology/draft.h"

/* Gives valid UTF-8 without NUL or a byte-order mark, in which every line end is "\n". */
bool decode_text(struct draft *draft, const char *bytes, size_t length, struct buffer *text,
                 struct error *error);
