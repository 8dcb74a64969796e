/* One reader a format. Each gets the decoded text and fills the draft. */
#pragma once

#include "ctl/topology/draft.h"

bool read_json(struct draft *draft, const char *text, struct error *error);
