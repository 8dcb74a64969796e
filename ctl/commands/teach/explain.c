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

static bool run_explain(struct call *call)
{
    const char *file = option_text(call, "--file");
    AUTO(topology) topology = {0};
    struct question question;
    struct lab lab;
    json_t *result = NULL;
    bool ok;

    if (!read_question(call, &question))
        return false;
    if (file) {
        ok = call_topology(call, file, &topology) &&
             explain_topology(&topology, &question, &result, call->error);
    } else if ((ok = lab_open(call->lab_name, LAB_RUNNING, &lab, call->error))) {
        ok = explain_lab(&lab, &question, &result, call->error);
        lab_close(&lab);
    }
    return print_result(call, ok, result, print_explanation);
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
