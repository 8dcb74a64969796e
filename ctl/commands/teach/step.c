/* ctl step */
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/commands/teach/blackboard.h"
#include "ctl/experiment/lecture/rounds.h"

enum { ROUNDS_MAX = 1000000, ROUNDS_TO_SETTLE = 1000 };

static bool read_stepping(const struct call *call, struct stepping *stepping)
{

    *stepping = (struct stepping){.until_settled = option_given(call, "--settle"),
                                  .from = option_text(call, "--from"),
                                  .at = option_text(call, "--at"),
                                  .destination = option_text(call, "--to"),
                                  .timeout = call->timeout};
    stepping->rounds = stepping->until_settled ? ROUNDS_TO_SETTLE : 1;
    if (!call->json && !stepping->destination)
        stepping->on_round = print_round;
    if (stepping->at && !stepping->from)
        return fail(call->error, "--at needs --from, to say who sends");
    if (stepping->from && stepping->until_settled)
        return fail(call->error, "--settle needs all routers to send; leave out --from");
    if (call->arguments[0] &&
        !count_parse(call->arguments[0], 1, ROUNDS_MAX, &stepping->rounds, call->error))
        return fail_at(call->error, "the number of rounds");
    return true;
}

static bool step_lab(struct call *call, struct lab *lab)
{
    struct stepping stepping;
    json_auto_t *result = NULL;

    bool ok = read_stepping(call, &stepping) && lab_step(lab, &stepping, &result, call->failure);
    if (!call->json)
        print_rounds_as_table(result);
    else if (ok)
        print_json(json_incref(result));
    if (ok && stepping.until_settled && !member_is_true(result, "settled")) {
        note("routing has not settled after %zu round%s", (size_t)stepping.rounds,
             plural(stepping.rounds));
        return call_verdict(call, false);
    }
    return ok;
}

static const struct command_option options[] = {
    {"--to", "DESTINATION", "print a table of all routes to this router or prefix, round by round"},
    {"--from", "ROUTER", "only this router sends; a distance vector is then sent whole"},
    {"--at", "ROUTER", "with --from: and only to this neighbour"},
    {"--settle", NULL, "go on until a round sends nothing, for at most N rounds (default 1000)"},
    TIMEOUT_OPTION,
    {0},
};

const struct command step_commands[] = {
    {.name = "step",
     .usage = "[N]",
     .summary = "run rounds of a --stepped lab and print what changed",
     .details = "In a round every router sends what it knew when the round began, and then every\n"
                "router takes in what it was sent.",
     .example = "ctl step 3 --to F",
     .options = options,
     .on_lab = step_lab},
    {0},
};
