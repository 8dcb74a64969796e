/* ctl exercise */
#include "ctl/experiment/homework/exercise.h"

#include "ctl/cli/command.h"
#include "ctl/cli/print.h"
#include "ctl/commands/teach/blackboard.h"
#include "ctl/commands/teach/sheet.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

static void add_routes(struct sheet *sheet, const struct exercise *exercise, bool is_key)
{
    json_t *routes = json_object_get(exercise->json, "routes");
    struct table table = {.columns = exercise->routers};

    table_cell(&table, "TO");
    MEMBER_FOREACH (routes, destination, route)
        table_cell(&table, "%s", destination);
    table_cell(&table, "cost");
    MEMBER_FOREACH (routes, destination, route)
        table_cell(&table, "%s", json_scalar_text(json_object_get(route, "cost")).text);
    table_cell(&table, "via");
    MEMBER_FOREACH (routes, destination, route)
        table_cell(&table, "%s", item_text(json_object_get(route, "via"), 0));
    sheet_text(sheet,
               is_key ? "2. The table that A ends with:" : "2. Give the table that A ends with.");
    if (is_key)
        sheet_table(sheet, table);
    else
        sheet_form(sheet, table, 2);
}

static void add_dijkstra(struct sheet *sheet, const struct exercise *exercise, bool is_key)
{
    struct table steps = table_of_search(exercise->json);

    if (is_key) {
        sheet_text(sheet, "1. Each cell has the cost from A and the previous router.");
        sheet_table(sheet, steps);
    } else {
        sheet_text(sheet, "Each link costs the same in both directions.");
        sheet_network(sheet, &exercise->topology);
        sheet_text(sheet,
                   "1. Run Dijkstra's algorithm from A. In each step, list the routers that are "
                   "settled. For each other router, give the least cost so far and the previous "
                   "router on that path, or ∞. In step 0 only A is settled.");
        sheet_form(sheet, steps, exercise->routers);
    }
    add_routes(sheet, exercise, is_key);
}

static void add_distance_vector(struct sheet *sheet, const struct exercise *exercise, bool is_key)
{
    const json_t *change = json_object_get(exercise->json, "change");
    const char *destination = json_text_or(exercise->json, "destination", "");
    struct table rounds = table_of_rounds(exercise->json, "0");

    if (is_key) {
        sheet_text(sheet, "1. The routes to %s. The last round changes none.", destination);
        sheet_table(sheet, rounds);
    } else {
        sheet_text(
            sheet,
            "These routers use distance vectors, without split horizon, and each keeps the last "
            "vector of every neighbour. Each link costs the same in both directions. Routing had "
            "settled while link %s–%s cost %s. That cost has just changed to %s, as shown.",
            json_text_or(change, "source", ""), json_text_or(change, "target", ""),
            json_scalar_text(json_object_get(change, "before")).text,
            json_scalar_text(json_object_get(change, "cost")).text);
        sheet_network(sheet, &exercise->topology);
        sheet_text(
            sheet,
            "1. Give each router's cost and next hop to %s. In row 0 the link's ends have chosen "
            "again from the vectors that they hold, and told no one. In each round all routers "
            "send their vectors, and then all choose again. Stop after a round that changes "
            "nothing; you may not need every row.",
            destination);
        sheet_form(sheet, rounds, EXERCISE_ROUNDS_MAX + 1);
    }
    add_routes(sheet, exercise, is_key);
}

static void add_longest_match(struct sheet *sheet, const struct exercise *exercise, bool is_key)
{
    const json_t *rows = json_object_get(exercise->json, "table");
    const json_t *lookups = json_object_get(exercise->json, "lookups");
    struct table answers = table_of(lookups, "ADDRESS|MATCHES|LONGEST=prefix|NEXT HOP=via");

    if (is_key) {
        sheet_text(sheet, "Each prefix covers a range of addresses.");
        sheet_table(sheet, table_of(rows, "PREFIX|FIRST|LAST"));
        sheet_text(sheet, "Of those that cover an address, the longest decides.");
        sheet_table(sheet, answers);
        return;
    }
    sheet_network(sheet, &exercise->topology);
    sheet_text(sheet, "Router X has this forwarding table.");
    sheet_table(sheet, table_of(rows, "PREFIX|NEXT HOP=via"));
    sheet_text(
        sheet,
        "For each address, list the prefixes that match it, and say which of them X uses and "
        "where it sends the packet.");
    sheet_form(sheet, answers, json_array_size(lookups));
}

static const struct {
    const char *title;
    void (*add)(struct sheet *sheet, const struct exercise *exercise, bool is_key);
} kinds[] = {{"Dijkstra's algorithm", add_dijkstra},
             {"Distance vector", add_distance_vector},
             {"Longest-prefix match", add_longest_match}};

static bool deliver(const struct call *call, const struct exercise *exercise)
{
    const char *path = option_text(call, "-o");
    struct sheet sheet = {.is_page = path != NULL};

    for (int is_key = 0; (path || !call->json) && is_key <= option_given(call, "--key"); is_key++) {
        /* Whoever has the seed has the key. */
        if (is_key)
            sheet_title(&sheet, "Key to seed %" PRIu64 " with %zu routers", exercise->seed,
                        exercise->routers);
        else
            sheet_title(&sheet, "%s", kinds[exercise->kind].title);
        kinds[exercise->kind].add(&sheet, exercise, is_key);
    }
    bool is_saved = !path || file_replace(path, &sheet.page, false, call->error);
    if (is_saved && call->json)
        print_json(json_incref(exercise->json));
    else if (is_saved && path)
        printf("wrote %s; print it from a browser\n", path);
    buffer_free(&sheet.page);
    return is_saved;
}

static bool run_exercise(struct call *call)
{
    const char *path = option_text(call, "-o");
    const char *suffix = path ? strrchr(path, '.') : NULL;
    struct exercise exercise = {.seed = 1};
    uint64_t routers = 6;
    char lab[32];

    if (!choice_parse(call->arguments[0], exercise_words, &exercise.kind, call->error) ||
        !option_count(call, "--routers", EXERCISE_ROUTERS_MIN, EXERCISE_ROUTERS_MAX, &routers) ||
        !option_count(call, "--seed", 0, INT64_MAX, &exercise.seed))
        return false;
    if (path && (!suffix || strcasecmp(suffix, ".html") != 0))
        return fail(call->error, "-o %s: the sheet is a web page, so its name must end in .html",
                    path);
    snprintf(lab, sizeof lab, "exercise-%d", (int)getpid());
    exercise.routers = routers;
    bool ok = exercise_make(&exercise, lab, call->failure) && deliver(call, &exercise);
    exercise_free(&exercise);
    return ok;
}

static const struct command_option options[] = {
    {"--seed", "N", "each seed gives its own question, the same in every release (default 1)"},
    {"--routers", "N", "from 3 to 20 (default 6); for longest-match, the neighbours and prefixes"},
    {"--key", NULL, "also give the worked answer"},
    {"-o", "FILE", "write a page to print, with a picture, to this .html file"},
    {0},
};

const struct command exercise_commands[] = {
    {.name = "exercise",
     .usage = "dijkstra|distance-vector|longest-match",
     .summary = "make a homework question with exactly one right answer",
     .details = "The JSON always includes the answer.",
     .example = "ctl exercise dijkstra --seed 7 --key",
     .options = options,
     .run = run_exercise},
    {0},
};
