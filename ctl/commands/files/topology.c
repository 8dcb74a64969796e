/* Commands that print a topology: from a file, from a generator, or from the running lab. */
#include "common/base/memory.h"
#include "ctl/cli/command.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/link_options.h"
#include "ctl/cli/topology_options.h"
#include "ctl/lab/model/saving.h"
#include "ctl/topology/export.h"
#include "ctl/topology/generate.h"

#include <stdio.h>

#define TO_OPTION                                                                                  \
    {                                                                                              \
        "--to", "FORMAT", "json (default), dot, graphml or csv"                                    \
    }

enum output { OUTPUT_JSON, OUTPUT_DOT, OUTPUT_GRAPHML, OUTPUT_CSV };
static const char *const output_words[] = {"json", "dot", "graphml", "csv", NULL};

static bool choose_output(const struct call *call, int *output)
{

    *output = OUTPUT_JSON;
    if (!option_choice(call, "--to", output_words, output))
        return false;
    return !call->json || *output == OUTPUT_JSON ||
           fail(call->error, "--json and --to %s ask for different formats",
                option_text(call, "--to"));
}

/* Frees it. */
static bool print_topology(const struct call *call, struct topology *topology, int output)
{
    AUTO(buffer) out = {0};
    bool written = true;

    if (output == OUTPUT_GRAPHML)
        written = topology_write_graphml(topology, &out, call->error);
    else if (output == OUTPUT_DOT)
        topology_write_dot(topology, &out);
    else if (output == OUTPUT_CSV)
        topology_write_csv(topology, &out);
    else
        topology_write_json(topology, &out);
    fputs(buffer_text(&out), stdout);
    return written;
}

static bool run_convert(struct call *call)
{
    AUTO(topology) topology = {0};
    int output;

    return choose_output(call, &output) && call_topology_of_arguments(call, &topology) &&
           print_topology(call, &topology, output);
}

/* "5" or "1..10". */
static bool take_cost_range(const char *range, struct blueprint *blueprint, struct error *error)
{
    const char *dots = strstr(range, "..");
    AUTO_FREE char *lowest = text_copy_part(range, dots ? (size_t)(dots - range) : strlen(range));

    if (!cost_parse(lowest, &blueprint->quality.cost, error) ||
        !cost_parse(dots ? dots + 2 : range, &blueprint->highest_cost, error))
        return fail_at(error, "--cost takes COST or LOW..HIGH");
    return blueprint->highest_cost >= blueprint->quality.cost ||
           fail(error, "--cost %s must give the lower cost first", range);
}

static bool take_blueprint(const struct call *call, struct blueprint *blueprint)
{
    const char *range = option_text(call, "--cost");

    *blueprint =
        (struct blueprint){.shape = call->arguments[0], .sizes = call->arguments + 1, .seed = 1};
    return link_options_read(call, &blueprint->quality) &&
           take_cost_range(range ? range : "1", blueprint, call->error) &&
           option_count(call, "--seed", 0, INT64_MAX, &blueprint->seed);
}

static bool run_generate(struct call *call)
{
    struct blueprint blueprint;
    AUTO(topology) topology = {0};
    int output;

    return choose_output(call, &output) && take_blueprint(call, &blueprint) &&
           topology_generate(&blueprint, &topology, call->error) &&
           print_topology(call, &topology, output);
}

static bool save_lab(struct call *call, struct lab *lab)
{
    AUTO(topology) topology = {0};
    int output;

    return choose_output(call, &output) &&
           lab_save(lab, option_given(call, "--addresses"), &topology, call->error) &&
           print_topology(call, &topology, output);
}

static bool run_save(struct call *call)
{
    return choose_output(call, &(int){0}) && with_lab(call, save_lab);
}

static const struct command_option save_options[] = {
    TO_OPTION,
    {"--addresses", NULL, "also keep the addresses that the lab picked"},
    {0},
};

static const struct command_option convert_options[] = {TO_OPTION, TOPOLOGY_OPTIONS, {0}};

static const struct command_option generate_options[] = {
    {"--seed", "N", "another seed gives other random links and costs (default 1)"},
    {"--cost", "LOW[..HIGH]", "every link's cost, or a range to draw from (default 1)"},
    IMPAIRMENT_OPTIONS,
    TO_OPTION,
    {0},
};

const struct command topology_commands[] = {
    {.name = "convert",
     .usage = "FILE...",
     .summary = "print any topology file as up would run it",
     .details =
         "FILE may be - for standard input, and may be packed with gzip or bzip2. It holds:\n"
         "  a graph          node-link JSON or YAML, GraphML, GML, Graphviz DOT\n"
         "  a table          an edge list, CSV or a cost matrix\n"
         "  an emulated lab  containerlab, netlab, Kathara, GNS3, MiniEdit, P4\n"
         "  a data set       CAIDA, SNAP, Rocketfuel, Repetita, SNDlib, Meshviewer, NetJSON\n"
         "A folder, or several files, is one network with a list of neighbours for each router.\n"
         "The format taken, and what was merged, dropped or renamed, is noted on standard error.",
     .example = "ctl convert Abilene.graphml --set metric=distance --to csv",
     .options = convert_options,
     .run = run_convert},
    {.name = "generate",
     .usage = "SHAPE SIZE...",
     .least_arguments = 1,
     .summary = "print a connected topology of a given shape",
     .details =
         "Shapes:\n"
         "  line N, ring N, star N   N routers; r1 is the hub of a star\n"
         "  mesh N                   a link between every two of N routers\n"
         "  grid ROWS [COLUMNS]      square without COLUMNS\n"
         "  tree N [FANOUT]          N routers, with 2 children each unless told\n"
         "  areas AREAS SIZE         areas of SIZE routers each, whose borders form a backbone\n"
         "  fat-tree K               the core, aggregation and edge switches of K pods\n"
         "  random N [LINKS]         2N links unless told",
     .example = "ctl generate grid 10 10 | ctl up -",
     .options = generate_options,
     .run = run_generate},
    {.name = "save",
     .usage = "",
     .summary = "print the lab's topology, with every change made to it",
     .example = "ctl save > changed.json",
     .options = save_options,
     .run = run_save},
    {0},
};
