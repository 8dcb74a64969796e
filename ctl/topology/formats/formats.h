/* One reader a format. Each gets the decoded text and fills the draft. */
#pragma once

#include "ctl/topology/draft.h"

bool read_json(struct draft *draft, const char *text, struct error *error);
bool read_graphml(struct draft *draft, const char *text, struct error *error);
bool read_gml(struct draft *draft, const char *text, struct error *error);

/* An edge list or a cost matrix, whichever the text or the options say. */
bool read_table(struct draft *draft, const char *text, struct error *error);

bool looks_like_gml(const char *text);
