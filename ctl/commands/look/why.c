/* ctl why */
#include "ctl/judge/why.h"

#include "ctl/cli/print.h"

#include <stdio.h>

static void print_answer(const json_t *answer)
{
    ITEM_FOREACH (json_object_get(answer, "text"), index, sentence)
        puts(json_string_value(sentence));
    printf("%s: %s\n", member_is_true(answer, "arrives") ? "More" : "Try",
           json_text_or(answer, "command", ""));
}

static bool ask_why(struct call *call, struct lab *lab)
{
    json_auto_t *answer = NULL;

    return lab_why(lab, call->arguments[0], call->arguments[1], &answer, call->error) &&
           print_result(call, true, json_incref(answer), print_answer) &&
           call_verdict(call, member_is_true(answer, "arrives"));
}

const struct command why_commands[] = {
    {.name = "why",
     .usage = "ROUTER DESTINATION",
     .summary = "say why packets take their path, or why they do not arrive",
     .details = "DESTINATION is a router or an address. Every equal-cost branch is followed, and\n"
                "the exit status is 1 unless all of them arrive.",
     .example = "ctl why A F",
     .on_lab = ask_why},
    {0},
};
