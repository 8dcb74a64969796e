/* Plays a scenario on a lab of its own, a step at a time. Each command runs in a fork. In virtual
 * time those in the background take turns with the player, so every run is the same. */
#pragma once

#include "ctl/experiment/scenario.h"
#include "ctl/lab/model/lab.h"

/* Set those up to `context`, and zero the rest. */
struct player {
    const struct scenario *scenario;
    const char *file;
    const char *lab_name;  /* of a lab that does not run */
    char *const *up_words; /* added to the scenario's `up`; may be NULL */
    usec_t timeout;
    /* Gets each step's text, and what came of some. Without it, the commands print nothing. */
    void (*say)(const char *text, bool is_step);
    /* Optional: gets each step's text as it begins, and NULL when it has been played. */
    void (*cue)(void *context, const char *text);
    void *context;

    struct lab lab;         /* as of the latest `up` */
    int own_part;           /* see lab_add_actor; 0 until something runs in the background */
    struct child *children; /* by step */
    usec_t came_up;         /* by the lab's clock */
    json_t *results;        /* by step: its JSON, where that was taken, or null */
    size_t last_sender;     /* the step that last sent packets */
    char *circuit;          /* the id of the one that was opened last */
    size_t failed;          /* the step at fault */
    int failed_status;
    struct error error;
};

/* A failure leaves nothing to end. */
bool player_begin(struct player *player);
bool player_step(struct player *player, size_t index);

/* Packets in the background are waited for, if all has `passed` so far. What would run for ever,
 * such as events, is stopped. */
bool player_finish(struct player *player, bool passed);

/* Takes the lab down. `failed` and `error` can still be read. */
void player_end(struct player *player);
