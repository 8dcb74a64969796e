/* Damaged topology files: each is refused with a message, or gives a well-formed network. */
#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/topology/export.h"
#include "ctl/topology/formats/read.h"
#include "tests/unit/runner.h"

enum { BRACKETED_SAMPLES = 3, MUTANTS = 3000 };

static const char *const samples[] = {
    "{\"settings\": {\"metric\": \"distance\"}, \"nodes\": [{\"id\": 0, \"name\": \"Köln\", "
    "\"pos\": [7, 51]}, {\"id\": 1, \"routes\": {\"0\": 0}, \"x\": NaN}],\n\"links\": "
    "[{\"source\": "
    "0, \"target\": 1, \"cost\": 2.5, \"delay\": \"5ms\"}, [1, 2, 3], [2, 1, {\"area\": 0}]]}",
    "<?xml version=\"1.0\"?>\n<graphml><key id=\"w\" for=\"edge\" attr.name=\"weight\"><default>4"
    "</default></key><graph edgedefault=\"undirected\">\n<node id=\"a\"><data "
    "key=\"d\"><y:Geometry "
    "x=\"1\" y=\"2\"/><y:NodeLabel>Köln</y:NodeLabel></data></node>\n<edge source=\"a\" "
    "target=\"b\"><data key=\"w\">2</data></edge><edge source=\"b\" "
    "target=\"c\"/></graph></graphml>",
    "graph [\nnode [ id 0 label \"K&ouml;ln &#66;\" graphics [ x 1 y 2 ] ]\nsettings [ ecmp "
    "\"off\" ]"
    "\nedge [ source 0 target 1 weight 2 ]\nedge [ source 1 target 2 LinkSpeedRaw 1e9 ]\n]",
    "Title;;\nFrom;To;Weight;Delay (ms);source_as\nKöln;\"a \"\"b\"\"\";1.234,5;2;7\nc;Köln;2\n",
    "# from to cost\n'a b' “c” 2 # one\nc -> d {'weight': 3, 'x': None}\n",
    ",A,B,C\nA,0,2,inf\nB,2,-,1.5\nC,∞,\"1,5\",\n",
};

static void check_well_formed(const struct topology *topology)
{
    json_t *native = topology_to_json(topology);

    ck_assert_ptr_nonnull(native);
    json_decref(native);
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        ck_assert(link->source != link->target);
        ck_assert(link->source < topology->names.count && link->target < topology->names.count);
        ck_assert(link->forward.cost > 0 && link->forward.cost <= COST_LINK_MAX);
        ck_assert(link->reverse.cost > 0 && link->reverse.cost <= COST_LINK_MAX);
    }
}

/* From a block of the exact size, so that a sanitizer sees any read past the end. */
static bool is_accepted(const char *bytes, size_t length)
{
    const struct read_options options = {.file = "net"};
    char *exact = memcpy(allocate(length ? length : 1, 1), bytes, length);
    struct topology topology;
    struct buffer notes = {0};
    struct error error;
    bool accepted = topology_read(exact, length, &options, &topology, &notes, &error);

    if (accepted)
        check_well_formed(&topology);
    else
        ck_assert_msg(strncmp(error.message, "net:", 4) == 0 && topology.names.count == 0, "%s",
                      error.message);
    topology_free(&topology);
    buffer_free(&notes);
    free(exact);
    return accepted;
}

START_TEST(a_bracketed_file_is_refused_wherever_it_is_cut)
{
    const char *sample = samples[_i];

    ck_assert(is_accepted(sample, strlen(sample)));
    for (size_t length = 0; length < strlen(sample); length++)
        ck_assert_msg(!is_accepted(sample, length), "accepted: %.*s", (int)length, sample);
}
END_TEST

START_TEST(damage_never_gives_a_malformed_network)
{
    static const char stray[] = "\"'[]{}<>,;:&#\\ \t\n\r0-.\xff";
    const char *sample = samples[_i];
    size_t length = strlen(sample), accepted = 0;
    struct random random = {(uint64_t)_i};

    ck_assert(is_accepted(sample, length));
    for (int i = 0; i < MUTANTS; i++) {
        char *mutant = text_copy(sample);
        for (int change = 0; change <= i % 3; change++)
            mutant[random_below(&random, length)] = stray[random_below(&random, sizeof stray)];
        accepted += is_accepted(mutant, i % 4 ? length : random_below(&random, length));
        free(mutant);
    }
    ck_assert(accepted > 0 && accepted < MUTANTS);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_bracketed_file_is_refused_wherever_it_is_cut, 0,
                        BRACKETED_SAMPLES);
    tcase_add_loop_test(tests, damage_never_gives_a_malformed_network, 0, COUNT_OF(samples));
}
