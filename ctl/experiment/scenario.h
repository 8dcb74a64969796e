/* A scenario file, read whole before anything is started; docs/experiments.md has the language. */
#pragma once

#include "common/base/units.h"
#include "common/network/cost.h"
#include "ctl/task/child.h"

enum { SCENARIO_MAX_BYTES = 1 << 20 };

enum step_kind {
    STEP_COMMAND,
    STEP_SLEEP,
    STEP_EXPECT_ROUTE,
    STEP_EXPECT_NO_ROUTE,
    STEP_EXPECT_LOSS,
    STEP_EXPECT_PATH,
};

struct step {
    enum step_kind kind;
    size_t line;
    char *text;
    usec_t at; /* not before this long after the lab came up */

    /* A command's line; router, destination and next hops of a route; the routers of a path. */
    struct words words;
    char *input;     /* what follows a line with <<WORD, for its standard input; or NULL */
    char *input_end; /* that word */
    bool in_background;
    int expected_status;
    usec_t duration;
    cost_t cost; /* 0: any */
    uint32_t loss;
    int loss_order; /* what the loss must be: -1 below, 0 exactly, 1 above */
};

/* Set `runner`, zero the rest. */
struct scenario {
    struct runner runner; /* of the commands that it may use */
    struct step *steps;
    size_t count;
    size_t capacity;
};

/* Errors name `file` and the line. Free the scenario whatever the result. */
bool scenario_read(const char *bytes, size_t length, const char *file, struct scenario *scenario,
                   struct error *error);
void scenario_free(struct scenario *scenario);

/* Appends a scenario's bytes as UTF-8 text. scenario_read does this itself. */
bool scenario_decode(const char *bytes, size_t length, const char *file, struct buffer *text,
                     struct error *error);

bool step_runs(const struct step *step, const char *command);

/* Whether it sends the packets that `expect loss` and `expect path` speak of. */
bool step_sends_packets(const struct step *step);
