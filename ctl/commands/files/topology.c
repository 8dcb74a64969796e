/* Commands that print a topology: from a file, from a generator, or from the running lab. */
#include "common/base/memory.h"
#include "ctl/cli/command.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/link_options.h"
#include "ctl/cli/print.h"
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

static bool choose_output(const struct call *call, int *output, struct error *error)
{
    const char *word = option_text(call, "--to");

    *output = OUTPUT_JSON;
    if (word && !choice_parse(word, output_words, output, error))
        return fail_at(error, "--to");
    return !call->json || *output == OUTPUT_JSON ||
           fail(error, "--json and --to %s ask for different formats", word);
}

static int print_topology(const struct call *call, const struct topology *topology, int output)
{
    struct buffer out = {0};
    struct error error;
    bool written = true;

    if (output == OUTPUT_GRAPHML)
        written = topology_write_graphml(topology, &out, &error);
    else if (output == OUTPUT_DOT)
        topology_write_dot(topology, &out);
    else if (output == OUTPUT_CSV)
        topology_write_csv(topology, &out);
    else
        topology_write_json(topology, &out);
    fputs(buffer_text(&out), stdout);
    buffer_free(&out);
    return written ? EXIT_DONE : bad_input(call, &error);
}

static int run_convert(struct call *call)
{
    struct topology topology;
    struct error error;
    int output;

    if (!choose_output(call, &output, &error) ||
        !call_topology_of_arguments(call, &topology, &error))
        return bad_input(call, &error);
    int status = print_topology(call, &topology, output);
    topology_free(&topology);
    return status;
}

/* "5" or "1..10". */
static bool take_cost_range(const char *range, struct blueprint *blueprint, struct error *error)
{
    const char *dots = strstr(range, "..");
    char *lowest = text_copy_part(range, dots ? (size_t)(dots - range) : strlen(range));
    bool valid = cost_parse(lowest, &blueprint->quality.cost, error) &&
                 cost_parse(dots ? dots + 2 : range, &blueprint->highest_cost, error);

    free(lowest);
    if (!valid)
        return fail_at(error, "--cost takes COST or LOW..HIGH");
    return blueprint->highest_cost >= blueprint->quality.cost ||
           fail(error, "--cost %s must give the lower cost first", range);
}

static bool take_blueprint(const struct call *call, struct blueprint *blueprint,
                           struct error *error)
{
    const char *range = option_text(call, "--cost");

    *blueprint =
        (struct blueprint){.shape = call->arguments[0], .sizes = call->arguments + 1, .seed = 1};
    return link_options_read(call, &blueprint->quality, error) &&
           take_cost_range(range ? range : "1", blueprint, error) &&
           option_count(call, "--seed", 0, INT64_MAX, &blueprint->seed, error);
}

static int run_generate(struct call *call)
{
    struct blueprint blueprint;
    struct topology topology;
    struct error error;
    int output;

    if (!choose_output(call, &output, &error) || !take_blueprint(call, &blueprint, &error) ||
        !topology_generate(&blueprint, &topology, &error))
        return bad_input(call, &error);
    int status = print_topology(call, &topology, output);
    topology_free(&topology);
    return status;
}

static int save_lab(struct call *call, struct lab *lab)
{
    struct topology topology;
    int output;

    if (!choose_output(call, &output, call->error))
        return EXIT_USAGE;
    int status = lab_save(lab, option_given(call, "--addresses"), &topology, call->error);
    if (status == EXIT_DONE)
        status = print_topology(call, &topology, output);
    topology_free(&topology);
    return status;
}

static int run_save(struct call *call)
{
    return choose_output(call, &(int){0}, call->error) ? with_lab(call, save_lab) : EXIT_USAGE;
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

static const struct command commands[] = {
    {"convert", "FILE...", 1, ANY_NUMBER, "print any topology file as up would run it",
     "FILE may be - for standard input, and may be packed with gzip or bzip2. It holds:\n"
     "  a graph          node-link JSON or YAML, GraphML, GML, Graphviz DOT\n"
     "  a table          an edge list, CSV or a cost matrix\n"
     "  an emulated lab  containerlab, netlab, Kathara, GNS3, MiniEdit, P4\n"
     "  a data set       CAIDA, SNAP, Rocketfuel, Repetita, SNDlib, Meshviewer, NetJSON\n"
     "A folder, or several files, is one network with a list of neighbours for each router.\n"
     "The format taken, and what was merged, dropped or renamed, is noted on standard error.",
     "ctl convert Abilene.graphml --set metric=distance --to csv", convert_options, run_convert},
    {"generate", "SHAPE SIZE...", 1, ANY_NUMBER, "print a connected topology of a given shape",
     "Shapes:\n"
     "  line N, ring N, star N   N routers; r1 is the hub of a star\n"
     "  mesh N                   a link between every two of N routers\n"
     "  grid ROWS [COLUMNS]      square without COLUMNS\n"
     "  tree N [FANOUT]          N routers, with 2 children each unless told\n"
     "  areas AREAS SIZE         areas of SIZE routers each, whose borders form a backbone\n"
     "  fat-tree K               the core, aggregation and edge switches of K pods\n"
     "  random N [LINKS]         2N links unless told",
     "ctl generate grid 10 10 | ctl up -", generate_options, run_generate},
    {"save", "", 0, 0, "print the lab's topology, with every change made to it", NULL,
     "ctl save > changed.json", save_options, run_save},
    {0},
};

const struct command_family topology_family = {"Files", commands};
