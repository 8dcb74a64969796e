/* The one place that knows about character sets and line ends. */
#pragma once

#include "common/base/buffer.h"

/* Gives valid UTF-8 without NUL or a byte-order mark, in which every line end is "\n". `encoding`
 * is the user's word for it, or NULL. `line` becomes that of the fault, or 0. */
bool decode_text(const struct buffer *bytes, const char *encoding, struct buffer *text,
                 size_t *line, struct error *error);
