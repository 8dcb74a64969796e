/* ctl explain */
#include "ctl/experiment/lecture/explain.h"

#include "ctl/cli/print.h"
#include "ctl/cli/topology_options.h"
#include "ctl/commands/teach/blackboard.h"

static bool read_question(const struct call *call, struct question *question)
{
    uint64_t area = 0;

    *question = (struct question){.router = call->arguments[1],
                                  .towards = option_given(call, "--towards"),
                                  .prefer = option_text(call, "--prefer"),
                                  .has_area = option_given(call, "--area")};
    if (!choice_parse(call->arguments[0], method_words, &question->method, call->error) ||
        !option_count(call, "--area", 0, UINT32_MAX, &area))
        return false;
    question->area = (uint32_t)area;
    if (question->prefer && question->method != DIJKSTRA)
        return fail(call->error, "--prefer is for dijkstra, which settles one router at a time");
    return question->router || question->method == FLOYD_WARSHALL ||
           fail(call->error, "say which router to start from, as in: ctl explain %s A",
                method_words[question->method]);
}

static int explain_file(const struct call *call, const struct question *question, json_t **result)
{
    struct topology topology;

    if (!call_topology(call, option_text(call, "--file"), &topology))
        return EXIT_USAGE;
    bool is_valid = explain_topology(&topology, question, result, call->error);
    topology_free(&topology);
    return is_valid ? EXIT_DONE : EXIT_USAGE;
}

static int explain_live(const struct call *call, const struct question *question, json_t **result)
{
    struct lab lab;
    int status = lab_open(call->lab_name, &lab, call->error);

    if (status != EXIT_DONE)
        return status;
    status = explain_lab(&lab, question, result, call->error);
    lab_close(&lab);
    return status;
}

static int run_explain(struct call *call)
{
    struct question question;
    json_t *result = NULL;

    if (!read_question(call, &question))
        return EXIT_USAGE;
    int status =
        (option_given(call, "--file") ? explain_file : explain_live)(call, &question, &result);
    return print_result(call, status, result, print_explanation);
}

static const struct command_option options[] = {
    {"--file", "FILE", "work on a topology file; no lab is needed"},
    {"--towards", NULL, "costs to the router rather than from it"},
    {"--prefer", "R,R...", "dijkstra: in a tie, settle these routers first"},
    {"--area", "N", "at a border router, the area to work on (default: its lowest)"},
    TOPOLOGY_OPTIONS,
    {0},
};

const struct command explain_commands[] = {
    {.name = "explain",
     .usage = "dijkstra|bellman-ford|floyd-warshall [ROUTER]",
     .summary = "print a shortest-path algorithm's table, step by step",
     .details = "It works on the router's own link-state database, as that stands now. In\n"
                "Floyd-Warshall's tables, * marks what the step improved.",
     .example = "ctl explain dijkstra u --file configs/u-to-z.json",
     .options = options,
     .run = run_explain},
    {0},
};
