/* Plays a scenario on a lab of its own, a step at a time. Under --json it prints nothing. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/commands/experiment/experiments.h"
#include "ctl/commands/experiment/scenario.h"

struct player {
    const struct call *call;
    struct own_lab own;
    const char *file;
    const struct scenario *scenario;
    struct child *children; /* by step */
    usec_t came_up;
    size_t last_sender; /* the step that last sent packets */
    json_t *packets;    /* its result */
    char *circuit;      /* the id of the one that was opened last */
    size_t failed;      /* the step at fault */
    int failed_status;
    struct error error;
};

/* The call's --protocol, --set, --program, --at and --no-wait are added to the scenario's `up`.
 * A failure leaves nothing to end. */
int player_begin(struct player *player, const struct call *call, const char *file,
                 const struct scenario *scenario);
bool player_step(struct player *player, size_t index);

/* Packets in the background are waited for, if all has `passed` so far. What would run for ever,
 * such as events, is stopped. */
bool player_finish(struct player *player, bool passed);

/* Takes the lab down. `failed` and `error` can still be read. */
void player_end(struct player *player);
