/* ctl step */
#include "ctl/cli/lab_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/table.h"
#include "ctl/commands/teach/round.h"
#include "ctl/lab/observe/wait.h"

#include <stdio.h>

enum { ROUNDS_MAX = 1000000, ROUNDS_TO_SETTLE = 1000 };

static void add_route_cell(struct table *table, const json_t *route)
{
    struct buffer text = {0};

    if (json_is_object(route)) {
        buffer_printf(&text, "%s via ", json_scalar_text(json_object_get(route, "cost")).text);
        buffer_add_joined(&text, json_object_get(route, "via"), ", ");
    }
    table_cell(table, "%s", text.length ? text.data : "∞");
    buffer_free(&text);
}

static void print_changes(const json_t *changes)
{
    struct table table = table_with("ROUTER|DESTINATION|BEFORE|AFTER");
    size_t index;
    json_t *change;

    json_array_foreach (changes, index, change) {
        table_cell(&table, "%s", json_text_or(change, "router", ""));
        table_cell(&table, "%s", json_text_or(change, "destination", ""));
        add_route_cell(&table, json_object_get(change, "before"));
        add_route_cell(&table, json_object_get(change, "after"));
    }
    table_print(&table);
}

static size_t count_of(const json_t *round, const char *key)
{
    return (size_t)json_integer_value(json_object_get(round, key));
}

static void print_round(const json_t *round)
{
    const json_t *changes = json_object_get(round, "changes");
    size_t messages = count_of(round, "messages");
    const char *router;
    json_t *origins;

    printf("%sround %zu%s: ", color(COLOR_BOLD), count_of(round, "round"), color(COLOR_PLAIN));
    if (messages == 0 && json_array_size(changes) == 0)
        puts("nothing to send; routing has settled");
    else
        printf("%zu message%s, %zu route%s changed\n", messages, plural(messages),
               json_array_size(changes), plural(json_array_size(changes)));
    json_object_foreach (json_object_get(round, "learned"), router, origins) {
        struct buffer text = {0};
        buffer_add_joined(&text, origins, ", ");
        printf("%s learned the links of %s\n", router, buffer_text(&text));
        buffer_free(&text);
    }
    if (json_array_size(changes))
        print_changes(changes);
    fflush(stdout);
}

static void keep_only(json_t *round, const char *destination)
{
    json_t *kept = json_array();
    size_t index;
    json_t *change;

    json_array_foreach (json_object_get(round, "changes"), index, change)
        if (strcmp(json_text_or(change, "destination", ""), destination) == 0)
            json_array_append(kept, change);
    json_object_set_new(round, "changes", kept);
}

static int run_rounds(struct call *call, struct lab *lab, uint64_t most)
{
    const char *destination = option_text(call, "--to");
    bool until_settled = option_given(call, "--settle");
    json_t *rounds = json_array();
    bool settled = false;
    int status = EXIT_DONE;

    for (uint64_t done = 0; done < most && !(until_settled && settled); done++) {
        json_t *round;
        status = lab_run_round(call, lab, &round);
        if (status != EXIT_DONE)
            break;
        settled = count_of(round, "messages") == 0;
        if (destination)
            keep_only(round, destination);
        if (call->json)
            json_array_append(rounds, round);
        else
            print_round(round);
        json_decref(round);
    }
    if (status == EXIT_DONE && call->json)
        print_json(json_pack("{sOsb}", "rounds", rounds, "settled", settled));
    json_decref(rounds);
    if (status != EXIT_DONE || settled || !until_settled)
        return status;
    note("routing has not settled after %zu round%s", (size_t)most, plural(most));
    return EXIT_REFUSED;
}

static int step_lab(struct call *call, struct lab *lab)
{
    const char *destination = option_text(call, "--to");
    uint64_t most = option_given(call, "--settle") ? ROUNDS_TO_SETTLE : 1;
    struct error error;
    node_t node;

    if (call->arguments[0] && !count_parse(call->arguments[0], 1, ROUNDS_MAX, &most, &error))
        return complain(call, EXIT_USAGE, "the number of rounds: %s", error.message);
    int status = destination ? lab_find(lab, destination, &node, call->error) : EXIT_DONE;
    return status == EXIT_DONE ? run_rounds(call, lab, most) : status;
}

static int run_step(struct call *call)
{
    return with_lab(call, step_lab);
}

static const struct command_option options[] = {
    {"--to", "DESTINATION", "print only the changes of routes to this router"},
    {"--settle", NULL, "go on until a round sends nothing, for at most N rounds (default 1000)"},
    TIMEOUT_OPTION,
    {0},
};

static const struct command commands[] = {
    {.name = "step",
     .usage = "[N]",
     .most_arguments = 1,
     .summary = "run rounds of a --stepped lab and print what changed",
     .details = "In a round every router sends what it knew when the round began, and then every\n"
                "router takes in what it was sent.",
     .example = "ctl step 3 --to F",
     .options = options,
     .run = run_step},
    {0},
};

const struct command_family step_family = {"Teach", commands};
