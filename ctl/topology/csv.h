/* The one writer of CSV. Text is always quoted, and never runs as a formula in a spreadsheet. */
#pragma once

#include "common/base/buffer.h"

/* Text that a spreadsheet would run gets an apostrophe in front, which our readers remove. */
bool csv_needs_guard(const char *text);
void csv_add_text(struct buffer *out, const char *text);

/* For a cell of unknown kind: only a number in its plainest form, as 12 or -0.5, is no text. */
void csv_add_cell(struct buffer *out, const char *cell);
