/* What a router's config says about a routing daemon that takes its place:
 *
 *   "daemon": "bird" or "frr"
 *   "daemon_config": PATH         the user's own config, in place of the one that is written */
#pragma once

#include "common/base/error.h"

#include <jansson.h>

enum daemon_kind { DAEMON_NONE, DAEMON_BIRD, DAEMON_FRR };
extern const char *const daemon_words[];

struct config;

/* Reads those keys, and refuses what else in the config a daemon cannot do. */
bool daemon_read(struct config *config, struct error *error);

/* For every router's settings in a lab where a daemon has a config of the user's. That may keep
 * RIP's standard timers, so routes must last as long as the standard says, unless the user has
 * chosen. */
void daemon_allow_standard_timers(json_t *config);

/* Refuses a change that would not reach a running daemon. */
bool daemon_check_change(const struct config *old, const struct config *new, struct error *error);

/* Where one of a daemon's programs is installed, or NULL. The caller frees it. */
char *daemon_program_path(const char *program);
bool daemon_check_installed(enum daemon_kind kind, struct error *error);
