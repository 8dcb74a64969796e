/* ctl why */
#include "ctl/judge/why.h"

#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"

#include <stdio.h>

static int ask_why(struct call *call, struct lab *lab)
{
    json_t *answer, *sentence;
    size_t index;
    int status = lab_why(lab, call->arguments[0], call->arguments[1], &answer, call->error);

    if (status != EXIT_DONE)
        return status;
    bool arrives = json_is_true(json_object_get(answer, "arrives"));
    if (call->json) {
        print_json(json_incref(answer));
    } else {
        json_array_foreach (json_object_get(answer, "text"), index, sentence)
            puts(json_string_value(sentence));
        printf("%s: %s\n", arrives ? "More" : "Try", json_text_or(answer, "command", ""));
    }
    json_decref(answer);
    return arrives ? EXIT_DONE : EXIT_REFUSED;
}

static int run_why(struct call *call)
{
    return with_lab(call, ask_why);
}

static const struct command commands[] = {
    {.name = "why",
     .usage = "ROUTER DESTINATION",
     .least_arguments = 2,
     .most_arguments = 2,
     .summary = "say why packets take their path, or why they do not arrive",
     .details = "DESTINATION is a router or an address. Every equal-cost branch is followed, and\n"
                "the exit status is 1 unless all of them arrive.",
     .example = "ctl why A F",
     .run = run_why},
    {0},
};

const struct command_family why_family = {"Look", commands};
