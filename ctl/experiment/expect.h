/* A scenario's expectations. The error says what was found instead. */
#pragma once

#include "ctl/experiment/scenario.h"

/* Waits for routing to settle, and then looks at the live table. */
bool expect_route(const char *lab_name, usec_t timeout, const struct step *step,
                  struct error *error);

/* `packets` is the JSON of a ping or of traffic. */
bool expect_loss(const json_t *packets, const struct step *step, struct error *error);
bool expect_path(const json_t *packets, const struct step *step, struct error *error);
