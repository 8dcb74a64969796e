/* Routers that a user's program routes for: --program and --at. */
#pragma once

#include "ctl/lab/model/lab.h"

/* A config's "routing_program", to run in the current folder; NULL if the command cannot be run. */
json_t *routing_program_parse(const char *command, struct error *error);

/* Puts the command into the configs of the routers that `at` lists, or into all under protocol
 * program. Both may be NULL. */
bool routing_program_assign(const char *command, const char *at, json_t *configs,
                            struct error *error);
