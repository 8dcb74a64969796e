/* From bytes to text: the one place that knows about packing, character sets and line ends. */
#pragma once

#include "common/base/buffer.h"

/* Gives valid UTF-8 without NUL or a byte-order mark, in which every line end is "\n". `encoding`
 * is the user's word for it, or NULL. `line` becomes that of the fault, or 0. */
bool decode_text(const struct buffer *bytes, const char *encoding, struct buffer *text,
                 size_t *line, struct error *error);

/* gzip and bzip2, in which data sets are shipped. Stops at the limit on the size of a topology. */
bool is_packed(const char *bytes, size_t length);
bool unpack(const char *bytes, size_t length, struct buffer *plain, struct error *error);
